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
    lldp_neighbour,
    lldp_outputs,
    read,
    show,
    summary,
)
from captures import CORPUS
from harness import FIGURE1, json_lines, spinewalk


@pytest.fixture
def save(tmp_path):
    def one(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return one


@pytest.fixture
def folder(tmp_path):
    def of(files):
        (tmp_path / "lldp").mkdir()
        for name, text in files.items():
            (tmp_path / "lldp" / name).write_text(text)
        return tmp_path / "lldp"

    return of


@pytest.mark.parametrize("path", [DOT, CONTAINERLAB, SHEET], ids=lambda path: path.name)
def test_each_form_has_every_device_and_cable_whatever_the_file_is_called(path):
    assert summary(read(path)) == EXPECTED
    assert summary(read("-", input=path.read_text())) == EXPECTED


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


SHEET_START = "Device A,Port A,Device B,Port B\nleaf1,p1,spine1,p1\n"
LAB_START = "topology:\n  nodes: {leaf1: {}, spine1: {}}\n  links:\n"
REFUSALS = [
    ("f.dot", "graph {\na -- b\nc -- -- d\n}", "f.dot:3: invalid DOT: syntax error"),
    ("f.dot", "graph {\na -- b\n1a -- b\n}", "f.dot:3: invalid DOT"),
    ("f.dot", "graph {\na -- b\n", "f.dot:3: the graph ends early"),
    ("f.dot", 'graph {\na -- "b\n}', "f.dot:2: a quote or comment"),
    ("f.dot", "graph { a -- b }\ngraph { c -- d }", "f.dot:2: there is more after"),
    ("f.dot", "graph {\nl:p -- s:p\n\nl:p -- t:p\ns -- t\n}", 'f.dot:4: duplicate port "p" on l'),
    ("f.dot", "graph {\nl -- s\nt [index=x]\n}", "f.dot:3: index:"),
    ("f.dot", "graph {\nleaf1 -- s\nLeaf1 -- t\n}", 'f.dot:3: "leaf1" and "Leaf1" differ only'),
    ("f.dot", "graph {}", "there is no device"),
    ("f.dot", "graph {" + "{" * 100_000, "the limit is 32 levels"),
    (
        "f.dot",
        "graph { G -- G }".replace("G", "{" + " ".join(f"n{n}" for n in range(2000)) + "}"),
        "a million cables",
    ),
    (
        "f.dot",
        "graph { a [" + " ".join(f"k{n}=1" for n in range(300)) + "] }",
        "256 kinds of attribute",
    ),
    ("f.csv", "ID,Termination A,Termination B\n1,p1,p1\n", "names the devices at both ends"),
    ("f.csv", "Device A,Host A,Device B\n", '"Device A" and "Host A" mean the same'),
    ("f.csv", SHEET_START + ",p2,spine2,p1\n", "f.csv:3: the port p2 has no device"),
    ("f.csv", SHEET_START + "leaf1,p1,spine2,p1\n", 'f.csv:3: duplicate port "p1" on leaf1'),
    ("f.csv", SHEET_START + 'leaf2,"p1,spine1,p2\nleaf3,p1,spine1,p3\n', "f.csv:3: a quote"),
    ("f.csv", SHEET_START + "leaf2,p1,spi", "f.csv:3: the last row ends early"),
    ("f.csv", SHEET_START + 'l2,p,s,p2,"\nl3,p,s,p3,"\n', "f.csv:3: a quote .* up to line 4"),
    (
        "f.csv",
        SHEET_START + 'l2,p,s,p2,"19 inch\nl3,p,s,"p3"\n',
        "f.csv:3: a quote in this row takes",
    ),
    ("f.csv", "a,b,asn a\nleaf1,spine1,1\nleaf1,spine2,2\n", "f.csv:3: leaf1 has the asn 2 here"),
    ("f.csv", "PK\3\4\0\0", "save the sheet as CSV"),
    (
        "f.yml",
        LAB_START + "  - endpoints: [leaf1:p, spien1:p]",
        'f.yml:4: .*"spien1"; did you mean "spine1"',
    ),
    ("f.yml", LAB_START + "  - endpoints: [leaf1:p]", "f.yml:4: endpoints: expected a list of two"),
    ("f.yml", LAB_START + "  - endpionts: [leaf1:p, spine1:p]", 'did you mean that by "endpionts"'),
    ("f.json", '{"lldp": {"interface": {"p": {}}}}', "f.json:1: the neighbour on p has no chassis"),
    ("f.json", '{"lldp": {"interfaces": []}}', 'did you mean that by "interfaces"'),
    ("f.json", '{"nodes": ' + "[" * 100_000, "maximum parsing depth"),
]


@pytest.mark.parametrize("name, text, cause", REFUSALS, ids=[case[2] for case in REFUSALS])
def test_bad_input_is_refused_with_its_place_and_cause(save, name, text, cause):
    done = show(save(name, text))
    assert (done.returncode, done.stdout) == (2, "")
    assert re.search(cause, done.stderr)


@pytest.mark.parametrize(
    "overlay, cause",
    [
        ("nodes:\n- {name: laef1, index: 1}", 'o.yaml:2: .* "laef1"; did you mean "leaf1"'),
        (
            "nodes:\n- {name: leaf1, index: 1}\n- name: leaf2\n  index: 1",
            "o.yaml:4: duplicate index 1",
        ),
        ("hosts:\n- {name: server2, address: x}", "o.yaml:2: address:"),
        ("version: 2", "o.yaml:1: format version 2"),
        ("hosts:\n- {name: server1, port: eth2, address: 192.0.2.9}", 'o.yaml:2: .*"node"'),
        (
            "links:\n- {a: leaf1, b: spine1, a_label: 30001}",
            "o.yaml:2: 2 cables join leaf1 and spine1",
        ),
    ],
)
def test_a_mistake_in_an_overlay_is_placed_there(save, overlay, cause):
    done = show(DOT, "--overlay", save("o.yaml", overlay))
    assert done.returncode == 2 and re.search(cause, done.stderr)


@pytest.mark.parametrize(
    "name, text, warning",
    [
        (
            "f.dot",
            "graph {\nl -- s\ns [fucntion=spine os=x]\n}",
            'f.dot:3: ignoring the unknown key "fucntion"; did you mean "function"?',
        ),
        (
            "f.csv",
            "Device A,Prot A,Device B,Rack A\nleaf1,p,spine1,r\n",
            'f.csv:1: ignoring the unknown column "Prot A"; did you mean "port A"?',
        ),
        (
            "f.yml",
            "topology:\n  nodes: {leaf1: {}}\n  lnks: []",
            'f.yml:3: ignoring the unknown key "lnks"; did you mean "links"?',
        ),
        (
            "f.csv",
            "a,b\nleaf1,spine1\nleaf1.example.net,spine2\n",
            "count as two devices; if they are one, spell it one way",
        ),
        ("f.yml", "nodes: [{name: leaf1, management: 192.0.2.5}]", "; ignoring it"),
    ],
)
def test_a_likely_slip_is_pointed_out_and_other_programs_keys_are_not(save, name, text, warning):
    (found,) = re.findall("warning: .*", show(save(name, text), check=True).stderr)
    assert found.endswith(warning)


def test_a_file_over_the_size_limit_is_not_read(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as sparse:
        sparse.truncate(1 << 40)
    assert "larger than the limit of 256MiB" in show(tmp_path / "huge.csv").stderr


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
