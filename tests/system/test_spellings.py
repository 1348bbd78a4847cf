"""Files as people, Windows and spreadsheets save them read as the clean ones do."""

import csv
import io
import json
import os
import re

import pytest
from cablings import CONTAINERLAB, DOT, OVERLAY, SHEET, lldp_outputs, read, show, summary
from harness import FIGURE1, json_lines, spinewalk

ACCENTED = "leaf2-Zürich"


def encoded(encoding, newline="\n"):
    return lambda text: text.replace("\n", newline).encode(encoding)


SAVINGS = {
    "bom": encoded("utf-8-sig"),
    "utf-16": encoded("utf-16", "\r\n"),
    "utf-16 without bom": encoded("utf-16-be"),
    "code page": encoded("cp1252", "\r\n"),
    "old mac": encoded("utf-8", "\r"),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


def topology_files():
    files = {path.name: path.read_text() for path in (DOT, CONTAINERLAB, SHEET)}
    for form in "json", "yaml":
        files[f"ours.{form}"] = show(DOT, "--overlay", OVERLAY, f"--{form}", check=True).stdout
    return files


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """Each file's text, with a name that is not ASCII, and what is read from it."""
    folder, files = tmp_path_factory.mktemp("clean"), {}
    for name, text in topology_files().items():
        (folder / name).write_text(text.replace("leaf2", ACCENTED))
        files[name] = text.replace("leaf2", ACCENTED), read(folder / name)
        assert ACCENTED in summary(files[name][1])[0]
    return files


@pytest.mark.parametrize("saving", SAVINGS)
def test_topologies_however_they_were_saved(clean, tmp_path, saving):
    for name, (text, expected) in clean.items():
        (tmp_path / name).write_bytes(SAVINGS[saving](text))
        assert read(tmp_path / name) == expected, name
    for name, text in lldp_outputs().items():
        path = tmp_path / "lldp" / name.replace("leaf2", ACCENTED)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(SAVINGS[saving](text.replace("leaf2", ACCENTED)))
    assert summary(read(tmp_path / "lldp")) == summary(clean[SHEET.name][1])


def upper(pattern):
    return lambda text: re.sub(pattern, lambda found: found[0].upper(), text, flags=re.MULTILINE)


def as_sheet(change=lambda rows: rows, **dialect):
    def rewrite(text):
        out = io.StringIO()
        csv.writer(out, **dialect).writerows(change(list(csv.reader(io.StringIO(text)))))
        return out.getvalue()

    return rewrite


SHEET_SPELLINGS = {
    "semicolons": as_sheet(delimiter=";"),
    "tabs": as_sheet(delimiter="\t"),
    "sep line": lambda text: "sep=;\n" + as_sheet(delimiter=";")(text),
    "all quoted": as_sheet(quoting=csv.QUOTE_ALL),
    "title": as_sheet(lambda rows: [['Cables, 19" racks', "", ""], [], *rows]),
    "blank cells": as_sheet(
        lambda rows: [["", *row, ""] for row in (rows[0], [""] * 4, *rows[1:])]
    ),
    "spaces": as_sheet(lambda rows: [[f" {cell}\xa0" for cell in row] for row in rows]),
    "columns reversed": as_sheet(lambda rows: [row[::-1] for row in rows]),
    "upper case": upper(r"\A.*"),
}
SPELLINGS = {
    **{f"csv {name}": (SHEET.name, change) for name, change in SHEET_SPELLINGS.items()},
    "dot keys and roles": (DOT.name, upper(r'graph|function="(spine|leaf|host)')),
    "dot semicolons": (DOT.name, lambda text: re.sub(r'(["\]])\n', r"\1;\n", text)),
    "dot title": (DOT.name, lambda text: "# Cabling\n/* of\ndc1 */\n" + text),
    "containerlab keys": (
        CONTAINERLAB.name,
        upper(r"\b(topology|nodes|links|endpoints|group|interface):"),
    ),
    "yaml keys and roles": ("ours.yaml", upper(r"\b\w+: (leaf(?=,)|spine(?=,))?")),
    "yaml title": ("ours.yaml", lambda text: "# Fabric\n---\n" + text),
    "json keys and roles": ("ours.json", upper(r'"\w+":("leaf"|"spine")?')),
    "json numbers in quotes": (
        "ours.json",
        lambda text: re.sub(r"(?<=[:\[,])(\d+)(?=[,\]}])", r'" \1"', text),
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_topologies_however_they_were_typed(clean, tmp_path, spelling):
    name, change = SPELLINGS[spelling]
    text, expected = clean[name]
    assert change(text) != text
    (tmp_path / name).write_text(change(text))
    assert read(tmp_path / name) == expected


def test_lldp_keys_in_any_case(tmp_path):
    for name, text in lldp_outputs().items():
        (tmp_path / name).write_text(upper('"(lldp|interface|chassis|port|id|descr|value)":')(text))
    assert summary(read(tmp_path)) == summary(read(SHEET))


@pytest.mark.parametrize(
    "text",
    [
        '{"nodes": [{"name": "leaf1", "asn": 1.10}]}',
        '{"nodes": [{"name": "leaf1", "asn": "1.10"}]}',
        '{"nodes": [{"name": "leaf1", "asn": 65546.0}]}',
        "nodes: [{name: leaf1, asn: 1.10}]",
        "graph { leaf1 [asn=1.10] }",
        'a;b;ASN A\nleaf1;spine1;="1.10"\n',
        "topology: {nodes: {leaf1: {labels: {asn: 1.10}}}}",
    ],
)
def test_dotted_as_numbers(text):
    assert read("-", input=text)["nodes"][0]["asn"] == 65546


def test_a_code_page_is_never_guessed_in_silence(tmp_path):
    path = tmp_path / "f.csv"
    path.write_bytes("a,b\nspine1,leaf-Киев\n".encode("cp1251"))
    assert "f.csv:2: not UTF-8, so the file is read as Windows-1252" in show(path).stderr
    done = show(path, env=os.environ | {"SPINEWALK_ENCODING": "CP1251"})
    assert "leaf-Киев" in done.stdout and "warning" not in done.stderr

    path.write_bytes("a,b\nspine1,leaf-é\n".encode() + b"spine1,leaf-\xe9\n")
    done = show(path)
    assert done.returncode == 2 and "f.csv:3: not valid UTF-8" in done.stderr


CONFIG = f"""# Zürich
topology: {FIGURE1}
max-segments: 5
plane: srv6
labels:
  site: Zürich
jobs:
  - name: spines
    scope: {{tier: spine}}
    rate: 5000
"""
CONFIG_SPELLINGS = SAVINGS | {
    "upper case": lambda text: upper(r"(max-segments|plane|jobs|scope|tier|rate):( srv6)?")(
        text
    ).encode(),
    "numbers in quotes": lambda text: re.sub(r" (\d+)\n", r' "\1"\n', text).encode(),
}


@pytest.mark.parametrize("spelling", CONFIG_SPELLINGS)
def test_configs(tmp_path, spelling):
    outputs = []
    for saved in CONFIG.encode(), CONFIG_SPELLINGS[spelling](CONFIG):
        (tmp_path / "c.yaml").write_bytes(saved)
        words = ("collector", "--config", tmp_path / "c.yaml", "--check-config")
        outputs.append(spinewalk(*words, check=True).stdout)
    assert outputs[0] == outputs[1] and "Zürich" in outputs[0]


FORMULA = '=cmd|" /C calc"!A0;+1'


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Converts results for a fabric with awkward names; with no text, some made-up ones."""
    folder = tmp_path_factory.mktemp("results")
    fabric = (
        json.dumps(read(FIGURE1)).replace('"A"', json.dumps(FORMULA)).replace("node5", "Zürich")
    )
    (folder / "fabric.json").write_text(fabric)
    place = ("--topology", folder / "fabric.json")
    paths = json_lines(spinewalk("plan", *place, "--json", check=True).stdout)
    counts = {"sent": 1000, "received": 981, "rtt_us": 41.5}
    made_up = "".join(json.dumps(path | counts, ensure_ascii=False) + "\n" for path in paths)

    def convert(form, saved=made_up.encode(), check=True):
        (folder / "results").write_bytes(saved)
        return spinewalk("results", *place, "--results", folder / "results", form, check=check)

    return convert


@pytest.mark.parametrize("form", ["--json", "--csv"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_results_however_they_were_saved(results, form, saving):
    assert (
        results("--json", SAVINGS[saving](results(form).stdout)).stdout == results("--json").stdout
    )


RESULT_SPELLINGS = {
    **{f"csv {name}": ("--csv", change) for name, change in SHEET_SPELLINGS.items()},
    "csv decimal commas": (
        "--csv",
        lambda text: as_sheet(delimiter=";")(text).replace("41.5", "41,5"),
    ),
    "json keys": ("--json", upper(r'"\w+":')),
    "json numbers in quotes": ("--json", lambda text: re.sub(r":([\d.]+)", r':"\1"', text)),
}


@pytest.mark.parametrize("spelling", RESULT_SPELLINGS)
def test_results_however_they_were_typed(results, spelling):
    form, change = RESULT_SPELLINGS[spelling]
    assert (
        results("--json", change(results(form).stdout).encode()).stdout == results("--json").stdout
    )


@pytest.mark.parametrize(
    "old, new, message",
    [
        (",1000,", ',"1,000",', ':2: sent: "1,000" is not a whole number'),
        (",41.5,", ',"1,234",', ":2: rtt_us: 1,234 could be a fraction or thousands"),
        (
            "received",
            "recieved",
            ':2: a result has no "received"; did you mean that by "recieved"?',
        ),
        ("rtt_us", "rt_us", 'ignoring the unknown key "rt_us"; did you mean "rtt_us"?'),
        ("detoured", "received", ':1: two columns are called "received"'),
    ],
)
def test_doubtful_results_are_pointed_out(results, old, new, message):
    text = results("--csv").stdout.replace(old, new)
    assert message in results("--json", text.encode(), check=False).stderr


def test_joined_results_are_each_read_by_their_own_header(results):
    header, first, *rest = csv.reader(io.StringIO(results("--csv").stdout))
    assert rest
    out = io.StringIO()
    csv.writer(out).writerows([header, first, header[::-1], *(row[::-1] for row in rest)])
    assert results("--json", out.getvalue().encode()).stdout == results("--json").stdout


@pytest.mark.parametrize("delimiter", ",;")
def test_exported_results_hold_no_formula(results, delimiter):
    text = results("--csv").stdout
    assert "=cmd" in text
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
