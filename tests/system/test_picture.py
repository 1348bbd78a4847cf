"""`isolate --svg`."""

import json
from xml.etree import ElementTree

import pytest
from clos import describe
from fabrics import figure1, saved
from harness import json_lines, spinewalk, verdict_of


def parts(svg, kind):
    return [part for part in svg.iter() if kind in part.get("class", "").split()]


def lanes(svg, look):
    return {
        (part.get("data-from"), part.get("data-to"))
        for part in parts(svg, look)
        if part.get("data-from")
    }


def titles(svg, kind):
    return [part[0].text for part in parts(svg, kind)]


@pytest.fixture
def draw(tmp_path):
    def judge(topology, loss_of, *flags):
        """`loss_of` takes a path's links, and gives None for one that is not probed."""
        place = ("--topology", saved(topology, tmp_path))
        lines = []
        for path in json_lines(spinewalk("plan", *place, "--json", check=True).stdout):
            loss = loss_of(set(zip(path["hops"], path["hops"][1:])))
            if loss is not None:
                lines.append(
                    json.dumps(path | {"sent": 1000, "received": round(1000 * (1 - loss))})
                )
        words = ("isolate", *place, "--results", "-", "--json", "--svg", tmp_path / "map.svg")
        verdict = verdict_of(spinewalk(*words, *flags, input="\n".join(lines)))
        assert "svg" not in verdict
        return ElementTree.parse(tmp_path / "map.svg").getroot()

    return judge


def test_one_direction_is_faulty_and_the_heat_map_shows_whom_it_hurts(draw):
    svg = draw(figure1(), lambda links: 0.1 * (("node9", "node11") in links))
    assert lanes(svg, "faulty") == {("node9", "node11")} and ("node11", "node9") in lanes(
        svg, "healthy"
    )
    assert [title for title in titles(svg, "cell") if "faulty" in title] == [
        f"node11 – {spine}: up healthy, down faulty" for spine in ("node5", "node6")
    ]
    assert len(titles(svg, "cell")) == 16
    assert "link node9 (swp3) -> node11 (swp1) loses 10.0% of packets" in "".join(svg.itertext())


def test_what_the_probes_do_not_vouch_for_is_not_drawn_healthy(draw):
    svg = draw(figure1(), lambda links: None if ("node4", "node8") in links else 0)
    assert ("node4", "node8") in lanes(svg, "unmonitored") and parts(svg, "verdict")[
        0
    ].text == "UNKNOWN"
    assert not lanes(draw(figure1(), lambda links: 0, "--detect", "0.001%"), "healthy")


def test_loss_with_no_place_and_switches_with_no_probes_are_not_drawn_healthy(draw):
    assert not lanes(draw(figure1(), lambda links: 1 - 0.99 ** len(links)), "healthy")
    assert {
        box.get("class").split()[1] for box in parts(draw(figure1(), lambda links: None), "box")
    } == {"unmonitored"}


def test_a_narrow_question_is_named_in_the_heading(draw):
    svg = draw(
        figure1(), lambda links: 0.1 * (("node5", "node9") in links), "--link", "node1", "node3"
    )
    assert parts(svg, "verdict")[0].text == "HEALTHY" and lanes(svg, "faulty") == {
        ("node5", "node9")
    }
    assert parts(svg, "words")[0].text.startswith("only the link between node1 and node3")


def test_a_fault_in_a_folded_pod_stands_apart_and_a_bundle_shows_its_worst(draw):
    def loss_of(links):
        return None if ("t2-3", "l2-0") in links else 0.5 * (("t5-7", "l5-1") in links)

    svg = draw(describe(pods=8, tors=12, planes=2, spines=2), loss_of)
    assert {part.get("data-node") for part in parts(svg, "box")} == {None, "t5-7", "l5-1"}
    assert lanes(svg, "faulty") == {("t5-7", "l5-1")}
    assert "pod t2 (12 ToRs) → pod t2 (2 leaves): 1 unmonitored, 23 healthy" in [
        part[0].text for part in parts(svg, "unmonitored") if part.get("data-from")
    ]


def test_any_name_is_text(draw):
    name = '</text><script>alert("&\'")</script>\uffff'
    svg = draw(
        json.loads(json.dumps(figure1()).replace('"node5"', json.dumps(name))), lambda links: 0
    )
    assert name.replace("\uffff", "?") in titles(svg, "box")
    assert not [part for part in svg.iter() if part.tag.endswith("script")]


def test_a_picture_that_cannot_be_written_is_an_error_beside_the_verdict(tmp_path):
    words = ("--topology", saved(figure1(), tmp_path), "--results", "-", "--svg", "/dev/full")
    done = spinewalk("isolate", *words, input='{"hops":["A","node1","A"],"sent":99,"received":0}')
    assert (
        done.returncode == 2
        and done.stdout.startswith("FAULT")
        and "cannot write /dev/full" in done.stderr
    )
