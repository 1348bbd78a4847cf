# spinewalk collector --config FILE. Any option of spinewalk-collector(1) can stand here.
topology: /etc/spinewalk/fabric.yaml
# With peers, the topology is learned, and the file only adds to it:
# local-as: 64999
# router-id: 192.0.2.100
# peer: ["192.0.2.3,3", "192.0.2.4,4", "192.0.2.9,9", "192.0.2.10,10"]
plane: srv6
listen: 127.0.0.1:8670
state-dir: /var/lib/spinewalk
