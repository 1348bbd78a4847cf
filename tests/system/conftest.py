import os
import shutil

import pytest
from credentials import Credentials
from harness import FIGURE1, Fleet, Lab, run


# These go first, so that parallel workers end together.
LONGEST = "test_operators.py", "test_failures.py"


def pytest_configure(config):
    config.addinivalue_line("markers", "full_kernel: needs MPLS or VLANs in the kernel")
    config.addinivalue_line("markers", "slow: long, and runs no code that others do not")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)


def require(available, what):
    if not available:
        (pytest.fail if os.environ.get("SPINEWALK_NO_SKIPS") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def need():
    def programs(*names):
        for name in names:
            require(shutil.which(name), name)

    return programs


@pytest.fixture(scope="session")
def namespaces(need):
    need("ip", "nft", "unshare")
    ways = (["--net"], ["--net", "--map-root-user"])
    require(any(run("unshare", *way, "true").returncode == 0 for way in ways), "namespaces")


@pytest.fixture(scope="session")
def root():
    if os.geteuid() != 0:
        pytest.skip("needs root")


@pytest.fixture
def lab(namespaces):
    with Lab(FIGURE1) as figure1:
        yield figure1


@pytest.fixture(params=["srv6", pytest.param("mpls", marks=pytest.mark.full_kernel)])
def plane(request):
    return request.param


@pytest.fixture
def fleet(need, lab, tmp_path):
    need("redis-server", "curl")
    return Fleet(lab, tmp_path, "srv6")


@pytest.fixture(scope="session")
def keys(need, tmp_path_factory):
    need("openssl", "redis-server")
    return Credentials(tmp_path_factory.mktemp("keys"))


@pytest.fixture
def save(tmp_path):
    """Writes a file of the test's own, and gives its path."""

    def one(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return one
