# The fabric of topology.dot, for containerlab.
name: dc1

topology:
  defaults:
    kind: linux
  groups:
    routers:
      image: quay.io/frrouting/frr:8.4.1
    servers:
      image: debian:12
  nodes:
    spine1: {group: routers}
    spine2: {group: routers}
    leaf1: {group: routers}
    leaf2: {group: routers}
    leaf3: {group: routers}
    server1: {group: servers}
    server2: {group: servers}
    oob1: {group: routers}
  links:
    - endpoints: ["leaf1:swp49", "spine1:swp1"]
    - endpoints: ["leaf1:swp50", "spine1:swp2"]
    - endpoints: ["leaf1:swp51", "spine2:swp1"]
    - endpoints: ["leaf2:swp49", "spine1:swp3"]
    - endpoints: ["leaf2:swp51", "spine2:swp3"]
    - endpoints: ["leaf3:swp49", "spine1:swp5"]
    - type: veth
      endpoints:
        - {node: leaf3, interface: swp51}
        - {node: spine2, interface: swp5}
    - endpoints: ["server1:eth1", "leaf1:swp1"]
    - endpoints: ["server1:eth2", "leaf2:swp1"]
    - endpoints: ["server2:eth1", "leaf3:swp1"]
    - endpoints: ["leaf1:eth0", "oob1:swp1"]
    - endpoints: ["server1:eth0", "oob1:swp2"]
