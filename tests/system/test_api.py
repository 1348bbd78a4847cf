"""The routes, against docs/openapi.yaml."""

import json
import re

import pytest
from harness import FIGURE1, SOURCE, Fleet, Lab, wait_for

yaml, jsonschema = pytest.importorskip("yaml"), pytest.importorskip("jsonschema")

API = yaml.safe_load((SOURCE / "docs/openapi.yaml").read_text())
ROUTES = {(path, method.upper()): at[method] for path, at in API["paths"].items() for method in at}
NAMES = {"agent": "A", "reader": "reader", "admin": "admin"}


@pytest.fixture(scope="module")
def fleet(namespaces, need, keys, tmp_path_factory):
    """With an alert firing, so that the answers have something in their lists."""
    need("curl")
    with Lab(FIGURE1) as lab:
        fleet = Fleet(lab, tmp_path_factory.mktemp("api"), "srv6")
        fleet.secure(keys)
        fleet.start_collector()
        fleet.start_agent("A")
        lab.do("break", "node3", "node6", "--black-hole")
        fleet.await_health("critical")
        yield fleet


def followed(part):
    return API["components"][part["$ref"].split("/")[2]][part["$ref"].split("/")[3]]


def resolved(part):
    return followed(part) if "$ref" in part else part


def call(fleet, path, method, *flags, query=None, **who):
    """Makes the route's example request, and checks the answer against its schema."""
    route = ROUTES[path, method]
    example = route.get("requestBody", {}).get("content", {}).get("application/json")
    body = ("--json", json.dumps(example["example"])) if example and not flags else ()
    needed = [p["name"] for p in map(resolved, route.get("parameters", [])) if p.get("required")]
    query = "?" + (query or "&".join(f"{name}=A" for name in needed if name != "id"))
    status, text = fleet.http(path + query, "-X", method, *body, *flags, **who)
    content = resolved(route["responses"].get(str(status), route["responses"]["default"]))
    if "application/json" in content["content"]:
        schema = content["content"]["application/json"]["schema"]
        jsonschema.Draft202012Validator(schema | {"components": API["components"]}).validate(
            json.loads(text)
        )
    return status, text


def test_the_description_has_every_route_and_parameter():
    table = (SOURCE / "collector/routes.c").read_text().split("ROUTES[] = {")[1].split("};")[0]
    served = {
        (path, method): set(re.findall(r'"(\w+)"', rest))
        for path, method, rest in re.findall(r'\{"(/[^"]*)",\s*EVHTTP_REQ_(\w+),([^}]*)', table)
    }
    assert served == {
        key: {resolved(parameter)["name"] for parameter in route.get("parameters", [])}
        for key, route in ROUTES.items()
    }


@pytest.mark.parametrize("path, method", [key for key in ROUTES if "x-roles" in ROUTES[key]])
def test_missing_wrong_and_wrong_role_tokens_are_refused(fleet, path, method):
    assert call(fleet, path, method, name=None)[0] == 401
    near_miss = fleet.keys.token("admin")[:-1]
    assert call(fleet, path, method, "--oauth2-bearer", near_miss, name=None)[0] == 401
    for role, name in NAMES.items():
        status = call(fleet, path, method, name=name)[0]
        if role not in ROUTES[path, method]["x-roles"]:
            assert status == 403
        elif path == "/v1/reports" or method == "DELETE":
            assert status == 400  # for want of a report or an id
        else:
            assert status in (200, 201, 202)


def test_only_the_health_route_and_the_empty_page_are_open(fleet):
    status, page = fleet.http("/", name=None)
    assert status == 200 and "<html" in page and "node3" not in page
    assert [key for key in ROUTES if "x-roles" not in ROUTES[key]] == [("/healthz", "GET")]
    assert call(fleet, "/healthz", "GET", name=None)[0] == 200


def test_the_collector_draws_its_verdict(fleet):
    picture = fleet.folder / "map.svg"
    assert "svg" not in fleet.verdict("--svg", picture)
    assert '<g class="lane faulty" data-from="node3" data-to="node6">' in picture.read_text()


def test_an_agent_speaks_only_for_itself(fleet):
    for path in "/v1/orders", "/v1/plan", "/v1/paths":
        assert call(fleet, path, "GET", name="B")[0] == 403
    assert call(fleet, "/v1/observations", "POST", name="B")[0] == 403
    plan = json.loads(call(fleet, "/v1/plan", "GET", name="A")[1])
    paths, window = len(plan["plan"]["paths"]), (plan["now_ms"] // 500 - 200) * 500
    report = fleet.folder / "report"
    head = b"SWR\1" + bytes.fromhex(plan["plan_id"]) + window.to_bytes(6, "big")
    report.write_bytes(head + b"\1A\0" + bytes([paths]) + bytes(4 * paths))
    for name, status in ("B", 403), ("A", 200):
        flags = ("--data-binary", f"@{report}")
        assert call(fleet, "/v1/reports", "POST", *flags, name=name)[0] == status


def test_a_silence_bears_the_name_of_its_token(fleet):
    made = json.loads(call(fleet, "/v1/silences", "POST")[1])
    assert made["by"] == "admin"
    assert made in json.loads(call(fleet, "/v1/silences", "GET")[1])["silences"]
    for status in 200, 404:
        assert call(fleet, "/v1/silences", "DELETE", query=f"id={made['id']}")[0] == status


def test_bodies_are_limited_in_type_size_and_depth(fleet):
    for flags, status in [
        (("--data", '{"job": "default"}'), 415),
        (("--json", json.dumps({"job": "x" * 4096})), 413),
        (("--json", '{"job": %s}' % ("[" * 2000 + "]" * 2000)), 400),
        (("--json", '{"job": "default", "job": "default"}'), 400),
        (("--json", '{"job": "nightly"}'), 404),
    ]:
        assert call(fleet, "/v1/runs", "POST", *flags)[0] == status


def test_no_token_shows_in_a_log_or_a_command_line(fleet):
    wait_for(lambda: "is firing" in fleet.log("collector"))
    shown = fleet.log("collector") + fleet.log("A")
    for process in fleet.lab.processes:
        shown += open(f"/proc/{process.pid}/cmdline").read()
    assert "A.token" in shown and not any(fleet.keys.token(n) in shown for n in NAMES.values())
