"""Topologies from the devices' LLDP outputs."""

import json

import pytest
from cablings import EXPECTED, cable, lldp_neighbour, lldp_outputs, read, show, summary


@pytest.fixture
def folder(tmp_path):
    def of(files):
        (tmp_path / "lldp").mkdir()
        for name, text in files.items():
            (tmp_path / "lldp" / name).write_text(text)
        return tmp_path / "lldp"

    return of


@pytest.mark.parametrize("domain", ["", ".example.net"])
def test_lldp_outputs_are_joined(folder, domain):
    text = show(folder(lldp_outputs(domain=domain) | {".hidden": "{"}), "--json").stdout
    # That host has no output of its own to be named by.
    assert summary(json.loads(text.replace(f"server1{domain}", "server1"))) == EXPECTED


def test_lldp_in_the_json0_form_with_its_own_chassis(save):
    neighbour = {
        "name": "swp1",
        "chassis": [{"id": [{"type": "mac", "value": "m"}], "name": [{"value": "spine1"}]}],
        "port": [{"id": [{"type": "ifname", "value": "Ethernet4"}], "descr": [{"value": "x"}]}],
    }
    local = [{"chassis": [{"id": [{"value": "n"}], "name": [{"value": "leaf9"}]}]}]
    text = json.dumps({"lldp": [{"interface": [neighbour]}], "local-chassis": local})
    assert summary(read(save("any.json", text)))[1] == [
        cable("leaf9", "swp1", "spine1", "Ethernet4")
    ]


def test_a_port_with_two_lldp_neighbours_is_pointed_out_and_not_probed(folder):
    stale = json.dumps({"lldp": {"interface": {"swp49": lldp_neighbour("spine1", "swp5")}}})
    path = folder(lldp_outputs() | {"leaf4.json": stale})
    assert "port swp5 of spine1 is said to lead to both leaf3 and leaf4" in show(path).stderr
    idle = [found for found in summary(read(path))[1] if found[2] == "idle"]
    assert idle == [cable(leaf, "swp49", "spine1", "swp5", "idle") for leaf in ("leaf3", "leaf4")]


def lldp_output(**neighbours):
    """Each port's neighbour as (name, chassis ID, far port)."""
    entries = [
        {
            port: {
                "chassis": {name: {"id": {"type": "mac", "value": chassis}}},
                "port": {"id": {"type": "local" if "etp" in far else "ifname", "value": far}},
            }
        }
        for port, (name, chassis, far) in neighbours.items()
    ]
    return json.dumps({"lldp": {"interface": entries}})


def test_lldp_neighbours_that_kept_their_factory_name_are_told_apart(folder):
    path = folder({"leaf1.json": lldp_output(p1=("sonic", "m1", "q"), p2=("sonic", "m2", "q"))})
    assert set(summary(read(path))[0]) == {"leaf1", "m1", "m2"}


@pytest.mark.parametrize(
    "files, message",
    [
        (
            {"leaf1.json": lldp_output(p1=("spine", "m1", "q1"), p2=("spine", "m2", "q2"))},
            "warning: spine has several chassis IDs",
        ),
        (
            {
                "10.0.0.1.json": lldp_output(p=("spine1", "m2", "q")),
                "10.0.0.2.json": lldp_output(q=("leaf1", "m1", "p")),
            },
            "is each file named as its neighbours call the device?",
        ),
        (
            {
                "leaf1.json": lldp_output(p1=("s.pod1", "m1", "q1"), p2=("s.pod2", "m2", "q2")),
                "s.json": lldp_output(q1=("leaf1", "m3", "p1")),
            },
            "leaf1.json: the output of s may be that of s.pod1 or of s.pod2",
        ),
    ],
    ids=["one name", "files by address", "two domains"],
)
def test_lldp_says_where_it_cannot_tell_devices_apart(folder, files, message):
    assert message in show(folder(files)).stderr


@pytest.mark.parametrize(
    "far, cables",
    [("etp", [("swp2", "swp3")]), ("swp", [("swp2", "swp2"), ("swp3", "swp3")])],
    ids=["aliases", "names"],
)
def test_lldp_pairs_ports_by_elimination_only_where_nothing_speaks_against_it(folder, far, cables):
    files = {
        "leaf1.json": lldp_output(swp2=("spine1", "m2", far + "2")),
        "spine1_lldpctl.json": lldp_output(swp3=("leaf1", "m1", far + "3")),
    }
    assert summary(read(folder(files)))[1] == [cable("leaf1", a, "spine1", b) for a, b in cables]
