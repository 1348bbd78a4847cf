# What topology.dot, fabric.clab.yml and cables.csv lack for probing; see spinewalk-cabling(5).
version: 1
srgb: [16000, 23999]

nodes:
  - {name: spine1, asn: 65101, index: 101, loopback: 192.0.2.101, sid6: "2001:db8::101"}
  - {name: spine2, asn: 65102, index: 102, loopback: 192.0.2.102, sid6: "2001:db8::102"}
  - {name: leaf1, asn: 65001, index: 1, loopback: 192.0.2.1, sid6: "2001:db8::1"}
  - {name: leaf2, asn: 65002, index: 2, loopback: 192.0.2.2, sid6: "2001:db8::2"}
  - {name: leaf3, asn: 65003, index: 3, loopback: 192.0.2.3, sid6: "2001:db8::3"}

hosts:
  - name: server1
    uplinks:
      - {node: leaf1, address: 198.18.128.2, address6: "2001:db8:a:1::2"}
      - {node: leaf2, address: 198.18.128.6, address6: "2001:db8:a:2::2"}
  - {name: server2, address: 198.18.128.10, address6: "2001:db8:a:3::2"}
