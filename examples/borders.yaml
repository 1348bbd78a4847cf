# The five-stage Clos of RFC 8670, Figure 1, with the egress peers and anycast of its section 7.
version: 1
srgb: [16000, 23999]

nodes:
  - {name: node1, role: tor, asn: 1, index: 1, loopback: 192.0.2.1, sid6: "2001:db8::1"}
  - {name: node2, role: tor, asn: 2, index: 2, loopback: 192.0.2.2, sid6: "2001:db8::2"}
  - {name: node3, role: leaf, asn: 3, index: 3, loopback: 192.0.2.3, sid6: "2001:db8::3"}
  - {name: node4, role: leaf, asn: 4, index: 4, loopback: 192.0.2.4, sid6: "2001:db8::4"}
  - {name: node5, role: spine, asn: 5, index: 5, loopback: 192.0.2.5, sid6: "2001:db8::5"}
  - {name: node6, role: spine, asn: 6, index: 6, loopback: 192.0.2.6, sid6: "2001:db8::6"}
  - {name: node7, role: spine, asn: 7, index: 7, loopback: 192.0.2.7, sid6: "2001:db8::7"}
  - {name: node8, role: spine, asn: 8, index: 8, loopback: 192.0.2.8, sid6: "2001:db8::8"}
  - {name: node9, role: leaf, asn: 9, index: 9, loopback: 192.0.2.9, sid6: "2001:db8::9"}
  - {name: node10, role: leaf, asn: 10, index: 10, loopback: 192.0.2.10, sid6: "2001:db8::10"}
  - {name: node11, role: tor, asn: 11, index: 11, loopback: 192.0.2.11, sid6: "2001:db8::11"}
  - {name: node12, role: tor, asn: 12, index: 12, loopback: 192.0.2.12, sid6: "2001:db8::12"}

links:
  - {a: node1, a_port: swp1, b: node3, b_port: swp1}
  - {a: node1, a_port: swp2, b: node4, b_port: swp1}
  - {a: node2, a_port: swp1, b: node3, b_port: swp2}
  - {a: node2, a_port: swp2, b: node4, b_port: swp2}
  - {a: node3, a_port: swp3, b: node5, b_port: swp1}
  - {a: node3, a_port: swp4, b: node6, b_port: swp1}
  - {a: node4, a_port: swp3, b: node7, b_port: swp1}
  - {a: node4, a_port: swp4, b: node8, b_port: swp1}
  - {a: node5, a_port: swp2, b: node9, b_port: swp1}
  - {a: node6, a_port: swp2, b: node9, b_port: swp2}
  - {a: node7, a_port: swp2, b: node10, b_port: swp1}
  - {a: node8, a_port: swp2, b: node10, b_port: swp2}
  - {a: node9, a_port: swp3, b: node11, b_port: swp1}
  - {a: node9, a_port: swp4, b: node12, b_port: swp1}
  - {a: node10, a_port: swp3, b: node11, b_port: swp2}
  - {a: node10, a_port: swp4, b: node12, b_port: swp2}

hosts:
  - {name: A, node: node1, address: 198.18.128.6, address6: "2001:db8:a:1::2"}
  - {name: B, node: node2, address: 198.18.128.10, address6: "2001:db8:a:2::2"}
  - {name: Z, node: node11, address: 198.18.128.14, address6: "2001:db8:a:3::2"}

egress:
  - {name: transit, asn: 9999, node: node12, label: 9999, sid6: "2001:db8:e:12::9999",
     set_label: 9000, set_sid6: "2001:db8:e:12::9000", address: 198.18.128.18, address6: "2001:db8:a:4::2"}
  - {name: exchange, asn: 9998, node: node12, label: 9998, sid6: "2001:db8:e:12::9998",
     set_label: 9000, set_sid6: "2001:db8:e:12::9000", address: 198.18.128.22, address6: "2001:db8:a:5::2"}
  - {name: backup, asn: 9999, node: node11, label: 9997, sid6: "2001:db8:e:11::9999",
     address: 198.18.128.26, address6: "2001:db8:a:6::2"}

anycast:
  - {name: borders, address: 192.0.2.20, index: 20, sid6: "2001:db8::20", members: [node11, node12]}
