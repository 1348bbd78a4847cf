"""Headless Chromium, which resolves no name and so reaches only addresses that a test gives it."""

import contextlib
import os
import shutil

from harness import wait_for
from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.chrome.service import Service

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1600,1000",
]


class Page:
    def __init__(self, driver):
        self.driver = driver

    def all(self, selector, what="textContent"):
        """A property of each element that matches, read at one moment."""
        script = f"return [...document.querySelectorAll(arguments[0])].map((e) => e.{what})"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return "\n".join(self.all(selector))

    def click(self, selector):
        def tries():
            with contextlib.suppress(WebDriverException):  # not there yet, or just replaced
                self.driver.find_element("css selector", selector).click()
                return True

        wait_for(tries)

    def type(self, selector, keys):
        self.driver.find_element("css selector", selector).send_keys(keys)

    def await_text(self, selector, part):
        wait_for(lambda: part in self.text(selector))


@contextlib.contextmanager
def page_at(url):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.accept_insecure_certs = True
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        driver.get(url)
        yield Page(driver)
