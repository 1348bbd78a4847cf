"""The decoders on public captures. The figures are those of the corpus's SOURCES.tsv."""

import json
import subprocess
from collections import Counter

import pytest
from bgp_wire import KEEPALIVE, NOTIFICATION, OPEN, UPDATE
from captures import CORPUS, hex_messages, tcp_streams
from harness import BUILD

pytestmark = pytest.mark.skipif(not CORPUS.is_dir(), reason="the optional corpus is not there")

ROUTES, STATISTICS, DOWN, UP, INITIATION = range(5)
# What a capture that lacks the OPENs cannot tell.
DIALECTS = {
    "bgp-addpath.pcap": "path-ids",
    "conf-addpath.ci": "path-ids",
    "conf-path-information.ci": "path-ids",
    "mpbgp-linklocal-nexthop.pcap": "two-byte",
}
TROUBLES = {
    "bgp-addpath.pcap": {"an UPDATE has MP_REACH_NLRI or MP_UNREACH_NLRI twice": 1},
    "frr-6wind-peer-down.pcap": {"AS_PATH is malformed": 2},
}
COUNTS = {
    "bgp-4byte-asn.pcap": {OPEN: 8, UPDATE: 10},
    "bgp-link-bw-extcommunity.pcapng": {UPDATE: 6},
    "bgp-extended-optional-parameters-length.pcapng": {OPEN: 1},
    "bgp-shutdown-communication.pcapng": {NOTIFICATION: 1},
    "cisco-srv6-extnh.pcap": {OPEN: 1, UPDATE: 45},
    "multiple-sessions.pcap": {OPEN: 20, UPDATE: 100, KEEPALIVE: 171},
    "conf-sr-policy.ci": {UPDATE: 6},
    "cisco-srv6-lu.pcap": {INITIATION: 1, UP: 7, ROUTES: 156, STATISTICS: 14},
    "frr-6wind-peer-down.pcap": {INITIATION: 1, UP: 7, ROUTES: 451, STATISTICS: 48, DOWN: 2},
    "peers-different-caps.pcap": {INITIATION: 1, UP: 18, ROUTES: 173},
}


@pytest.fixture
def decode(need, tmp_path):
    def one_stream(stream, *words):
        done = subprocess.run(
            [BUILD / "tests/system/decode", *words],
            input=stream,
            stdout=subprocess.PIPE,
            check=True,
        )
        return list(map(json.loads, done.stdout.splitlines()))

    def whole_file(name):
        (path,) = CORPUS.glob(f"*/{name}")
        kind = "bmp" if path.parent.name == "bmp-pcap" else "bgp"
        streams = {(0, 0): hex_messages(path)} if "hex" in path.parent.name else tcp_streams(path)
        messages = []
        for (connection, port), stream in streams.items():
            answers = (v for k, v in streams.items() if k[0] == connection and k[1] != port)
            (tmp_path / "other").write_bytes(next(answers, b""))
            messages += one_stream(stream, kind, DIALECTS.get(name, tmp_path / "other"))
        return messages

    need("tshark")
    return whole_file


@pytest.mark.parametrize("name", sorted(path.name for path in CORPUS.glob("b[gm]p-*/*")))
def test_each_file_decodes_or_is_refused_for_its_known_fault(decode, name):
    messages = decode(name)
    troubles = Counter(m[key] for m in messages for key in ("refused", "complaint") if key in m)
    assert messages and troubles == TROUBLES.get(name, {})
    assert COUNTS.get(name, {}).items() <= Counter(m["type"] for m in messages).items()


@pytest.mark.parametrize(
    "name, expected",
    [
        ("conf-prefix-sid.ci", {"index": 777, "labels": [800001]}),
        ("conf-prefix-sid.ci", {"index": 300, "srgb": [[800000, 804095], [1000000, 1004999]]}),
        ("conf-addpath.ci", {"prefix": "193.0.2.1/32", "path_id": 0x01020304}),
        ("bgp-aigp.pcap", {"prefix": "172.16.21.4/32", "labels": [300096], "aigp": 2000}),
        ("bgp-lu-multiple-labels.pcap", {"prefix": "30.1.1.1/32", "labels": [100, 101, 102, 103]}),
        ("bgp-lu-multiple-labels.pcap", {"prefix": "30.1.1.1/32", "labels": None}),
        (
            "cisco-srv6-lu.pcap",
            {"prefix": "203.0.113.91/32", "family": "ipv4-unicast", "index": 91},
        ),
    ],
)
def test_known_routes_come_out(decode, name, expected):
    routes = [route for message in decode(name) for route in message.get("routes", [])]
    assert expected in [{key: route.get(key) for key in expected} for route in routes]


def test_known_oddities_come_out(decode):
    assert decode("mpbgp-linklocal-nexthop.pcap")[0]["routes"][0]["link_local"].startswith("fe80:")
    assert decode("bgp-aigp.pcap")[1]["end_of_rib"] == "ipv4-labeled"
    assert decode("bgp-sr-policy-1")[0]["tunnel"] == 15
    assert 23 not in decode("bgp-encap.pcap")[0]["attributes"]
    assert "test of the shutdown" in decode("bgp-shutdown-communication.pcapng")[0]["meaning"]
    assert {7, 4} <= {m.get("most_labels") for m in decode("bgp-lu-multiple-labels.pcap")}
    assert sum(40 in m.get("attributes", []) for m in decode("cisco-srv6-extnh.pcap")) == 43
    paths = [
        r.get("as_path", []) for m in decode("bgp-4byte-asn.pcap") for r in m.get("routes", [])
    ]
    assert any(asn > 65535 for path in paths for asn in path) and not any(
        23456 in path for path in paths
    )


def test_the_link_state_of_igps_is_carried_but_shows_no_egress_peer(decode):
    for path in CORPUS.glob("bgp-hex/bgp-ls-*"):
        (message,) = decode(path.name)
        assert {(r["family"], r["is_peering"]) for r in message["routes"]} == {
            ("link-state", False)
        }
        assert (29 in message["attributes"]) == path.read_text().startswith("update")
