# Node4 of RFC 8670's Figure 1. The keys are in spinewalk-bgp(5).
version: 1
asn: 4
router_id: 192.0.2.4
srgb: [16000, 23999]

networks:
  - {prefix: 192.0.2.4/32, index: 4}
  - {prefix: "2001:db8::4/128", loopback: true}

peer_defaults:
  families: [ipv4-labeled, ipv6-unicast, link-state]
  prefix_sid: true
  ttl_security: 1
  max_prefixes: 20000

peers:
  - {name: node1, address: "fe80::1%swp1", asn: 1}
  - {name: node2, address: "fe80::2%swp2", asn: 2}
  - {name: node7, address: "fe80::7%swp3", asn: 7}
  - {name: node8, address: "fe80::8%swp4", asn: 8}
  - {name: collector, address: 192.0.2.100, asn: 64999, passive: true, ttl_security: 5, import: []}
