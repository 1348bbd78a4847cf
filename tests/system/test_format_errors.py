"""What is said of a topology file that is wrong, or may be."""

import re

import pytest
from cablings import DOT, show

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
