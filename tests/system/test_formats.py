"""Other programs' descriptions of a fabric, and ours written in their forms."""

import json
import re

import pytest
import yaml
from cablings import (
    CABLES,
    CONTAINERLAB,
    DOT,
    EXAMPLES,
    EXPECTED,
    OVERLAY,
    SHEET,
    cable,
    read,
    show,
    summary,
)
from captures import CORPUS
from harness import FIGURE1, json_lines, spinewalk


@pytest.mark.parametrize("path", [DOT, CONTAINERLAB, SHEET], ids=lambda path: path.name)
def test_each_form_has_every_device_and_cable_whatever_the_file_is_called(path):
    assert summary(read(path)) == EXPECTED
    assert summary(read("-", input=path.read_text())) == EXPECTED


HEADERS = [
    "side_a_device,side_a_name,side_b_device,side_b_name",
    "Side A,Termination A,Side B,Termination B",
    "Device A,Interface A,Device B,Interface B",
    "termination_a_device,termination_a_name,termination_b_device,termination_b_name",
    "a,a_port,b,b_port",
    "Source Device,Source Port,Destination Device,Destination Port",
    "Hostname,Interface,Remote Host,Remote Port",
    "A-End Device,A-End Port,Z-End Device,Z-End Port",
    "switch1,port1,switch2,port2",
]


@pytest.mark.parametrize("header", HEADERS)
def test_sheets_have_many_headings_and_may_list_a_cable_from_both_ends(save, header):
    rows = [header, *map(",".join, CABLES), header, *(",".join(c[2:] + c[:2]) for c in CABLES)]
    assert summary(read(save("sheet.csv", "\n".join(rows)))) == EXPECTED


def test_a_sheet_keeps_what_is_not_in_service_or_not_for_data(save):
    path = save(
        "sheet.csv",
        "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status\n"
        "leaf1,dcim.interface,e1,spine1,dcim.interface,e1,connected\n"
        "leaf1,dcim.interface,e2,spine1,dcim.interface,e2,planned\n"
        "leaf1,dcim.powerport,psu1,strip7,dcim.poweroutlet,4,connected\n"
        "leaf1,dcim.interface,e3,row2,dcim.frontport,1,connected\n",
    )
    devices, cables = summary(read(path))
    assert [found[2] for found in cables] == ["probed", "idle", "idle", "management"]
    assert devices["row2"] == "idle"
    warnings = show(path).stderr
    assert "sheet.csv:3: not probing 1 cable" in warnings and "row2 is a patch panel" in warnings


@pytest.mark.parametrize(
    "heading, cell, use, remark",
    [
        ("Type A", "PowerSwitch S5248F", "probed", None),
        ("Type A", "Frontend leaf", "probed", None),
        ("Type", "Low-power AOC", "probed", None),
        ("Type", "Power", "management", "whose type is for power"),
        ("Status", "Active", "probed", None),
        ("Status", "Not Connected", "idle", "whose status is not in service"),
        ("Status", "Inactive", "idle", "whose status is not in service"),
        ("Status", "ordered", "probed", "whose status is not understood"),
        ("Notes", '"two lines,\nwith a comma, too"', "probed", None),
    ],
)
def test_a_cable_is_left_unprobed_only_for_cause_and_never_silently(
    save, heading, cell, use, remark
):
    path = save("f.csv", f"Device A,Port A,Device B,Port B,{heading}\nleaf1,p,spine1,q,{cell}\n")
    assert summary(read(path))[1] == [cable("leaf1", "p", "spine1", "q", use)]
    said = show(path).stderr
    assert remark in said if remark else "warning" not in said


def test_joined_sheets_are_each_read_by_their_own_header(save):
    rows = ["Device A,Port A,Device B,Port B", "node1,port1,node2,port2", "#node1,p,node3,p"]
    rows += ["node1,p9,TBD,", "Port B,Device B,Device A,Port A", "p3,node3,node1,p2"]
    assert summary(read(save("f.csv", "\n".join(rows))))[1] == [
        cable("node1", "p2", "node3", "p3"),
        cable("node1", "port1", "node2", "port2"),
    ]


def test_devices_named_like_headings_are_devices(save):
    path = save("f.csv", "a,b,notes\nA,node2,\nnode1,node2,new device\n")
    assert [(a[0], b[0]) for a, b, _ in summary(read(path))[1]] == [
        ("A", "node2"),
        ("node1", "node2"),
    ]


@pytest.mark.parametrize(
    "rows, kinds",
    [
        ("leaf1,eth0,mgmt-leaf1,swp1 server1,eth0,mgmt-leaf1,swp2", {"mgmt-leaf1": "management"}),
        ("mgmt-leaf1,swp1,spine1,swp2", {"mgmt-leaf1": "leaf"}),
        ("leaf1,em0,ex2300,ge-0/0/1 spine1,em0,ex2300,ge-0/0/2", {"ex2300": "management"}),
        ("leaf1,PSU1,ap8941,Outlet1 spine1,PSU1,ap8941,Outlet2", {"ap8941": "management"}),
        ("gpu-lf3,swp1,spine1,swp2", {"gpu-lf3": None}),
    ],
)
def test_ports_and_neighbours_correct_what_a_name_suggests(save, rows, kinds):
    rows = ["a,a_port,b,b_port", "leaf1,swp1,spine1,swp1", *rows.split()]
    assert kinds.items() <= summary(read(save("f.csv", "\n".join(rows))))[0].items()


def test_a_containerlab_group_does_not_overrule_the_node():
    text = """
    topology:
      nodes:
        leaf1: {kind: ceos}
        b: {kind: ceos, group: rack-h1}
        c: {kind: ceos, group: spines}
        web1: {kind: linux, image: alpine, group: leaf1}
      links: [endpoints: [web1:eth1, leaf1:eth1], endpoints: [web1:eth2, b:eth1]]
    """
    devices = summary(read("-", input=text))[0]
    assert devices == {"leaf1": "leaf", "b": None, "c": "spine", "web1": "host"}


@pytest.mark.parametrize(
    "line",
    ["# A, B, Z are the hosts", "x: [node3, node1, node2]", "hosts:\n- {name: A, node: node2}"],
)
def test_yaml_with_a_line_like_a_sheets_header_is_still_yaml(save, line):
    text = line + "\nnodes: [name: node1, name: node2]\nlinks: [{a: node1, b: node2}]\n"
    for topology in read(save("f.yaml", text)), read("-", input=text):
        assert [node["name"] for node in topology["nodes"]] == ["node1", "node2"]


@pytest.mark.parametrize(
    "text, count",
    [
        ("strict graph { l:p1 -- s:p1; l:p2 -- s:p2; l -- t; t -- l }", 3),
        ("digraph G { l:p1 -> s:p1; s:p1 -> l:p1; l -> t; t -> l };", 2),
        ("graph { l -- s; l -- s }", 2),
        ("graph { {l1 l2} -- {s1 s2 s3} }", 6),
    ],
)
def test_dot_keeps_parallel_cables_and_no_others(text, count):
    assert len(summary(read("-", input=text))[1]) == count


@pytest.mark.parametrize("edge", ['"l:et-0/0/1:2" -- "s:p"', 'l:"et-0/0/1:2":s -- s:p:n'])
def test_dot_ports_in_other_spellings(edge):
    found = summary(read("-", input=f"graph {{ {edge} }}"))[1]
    assert found == [cable("l", "et-0/0/1:2", "s", "p")]


def test_containerlab_inherits_and_links_to_the_outside():
    text = """
    name: x
    topology:
      kinds: {linux: &plain {image: alpine}}
      nodes:
        a: {kind: nokia_srlinux}
        b: {<<: *plain, kind: linux, image: frr, labels: {role: Spine, asn: "1.10"}}
        c: {<<: *plain, kind: linux}
      links:
        - endpoints: [a:eth1, b:eth1]
        - endpoints: [a:eth2, c:eth1]
        - endpoints: [a:eth3, mgmt-net:m1]
        - {type: macvlan, endpoint: {node: b, interface: eth2}, host-interface: eno1}
    """
    topology = read("-", input=text)
    devices, cables = summary(topology)
    assert devices == {
        "a": None,
        "b": "spine",
        "c": "host",
        "mgmt-net": "management",
        "macvlan": "idle",
    }
    assert [found[2] for found in cables] == ["probed", "probed", "management", "idle"]
    assert topology["nodes"][1]["asn"] == 65546


def test_a_bare_list_of_cables_gets_hosts_and_roles_and_says_so(save):
    figure1 = read(FIGURE1)
    pairs = [(k["a"], k["b"]) for k in figure1["links"]]
    pairs += [(host["name"], host["node"]) for host in figure1["hosts"]]
    path = save("bare.csv", "from,to\n" + "".join(f"{a},{b}\n" for a, b in pairs))
    assert summary(read(path))[0] == summary(figure1)[0]
    assert "taken for hosts, unless an --overlay says otherwise: A, B, Z" in show(path).stderr


@pytest.mark.parametrize("path", [DOT, CONTAINERLAB, SHEET], ids=lambda path: path.name)
def test_a_plan_says_what_it_lacks_and_an_overlay_supplies_it(path):
    for plane, key in ("mpls", '"index"'), ("srv6", '"sid6"'):
        done = spinewalk("plan", "--topology", path, "--plane", plane)
        assert done.returncode == 2 and key in done.stderr and "--overlay" in done.stderr
    done = spinewalk("plan", "--topology", path, "--overlay", OVERLAY, "--json", check=True)
    assert "cover 12 of 12 directed links" in done.stderr
    assert "oob1" not in {hop for line in json_lines(done.stdout) for hop in line["hops"]}
    assert summary(read(path, "--overlay", OVERLAY)) == EXPECTED


def test_an_overlay_changes_kinds_and_marks_and_adds_hosts(save):
    overlay = """
    nodes: [{name: server2, role: tor}, {name: oob1, management: false}]
    hosts: [{name: new, node: leaf2, address: 198.51.100.1}]
    links:
      - {a: spine1, b: leaf1, b_port: swp50, b_label: 24001}
      - {a: leaf2, b: spine2, probe: false}
    """
    topology = read(SHEET, "--overlay", save("overlay.yaml", overlay))
    devices, cables = summary(topology)
    assert (devices["server2"], devices["oob1"], devices["new"]) == ("tor", None, "host")
    assert cable("leaf2", "swp51", "spine2", "swp3", "idle") in cables
    assert [k["a_port"] for k in topology["links"] if k.get("a_label") == 24001] == ["swp50"]


@pytest.mark.parametrize("form", ["--json", "--yaml", "--dot"])
@pytest.mark.parametrize(
    "source", [[EXAMPLES / "borders.yaml"], [DOT, "--overlay", OVERLAY]], ids=["borders", "dot"]
)
def test_what_is_written_reads_back_the_same(form, source):
    assert read("-", input=show(*source, form, check=True).stdout) == read(*source)


@pytest.mark.parametrize("form", ["--yaml", "--dot"])
def test_awkward_names_survive_being_written(form):
    names = ["null", "no", "007", "1.10", 'a "b" \\c', "x: y #z", "mgmt-leaf", "<é>", "graph"]
    links = [{"a": names[0], "b": name, "a_port": name, "b_port": "n"} for name in names[1:]]
    topology = read("-", input=json.dumps({"nodes": [{"name": n} for n in names], "links": links}))
    text = show("-", form, input=json.dumps(topology), check=True).stdout
    assert read("-", input=text) == topology
    assert form != "--yaml" or yaml.safe_load(text) == topology


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the optional corpus is not there")
def test_public_topologies_have_the_counts_that_their_index_gives():
    rows = [line.split("\t") for line in (CORPUS / "SOURCES.tsv").read_text().splitlines()]
    rows = [row for row in rows if row[0].split("/")[0] in ("dot", "clab", "lldp")]
    assert rows
    for path, *_, text in rows:
        devices, cables = summary(read(CORPUS / path))
        counts = {what: int(count) for count, what in re.findall(r"(\d+) ([a-z]+?)s?\b", text)}
        assert len(cables) == counts.get("link", counts.get("interface", 0)), path
        assert len(devices) == counts.get("node", len(devices)), path
        if "touch" in counts:
            assert [found[2] for found in cables].count("management") == counts["touch"]
