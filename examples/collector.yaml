# spinewalk collector --config FILE. Any option of spinewalk-collector(1) can stand here.
topology: /etc/spinewalk/fabric.yaml
plane: srv6
listen: 127.0.0.1:8670
state-dir: /var/lib/spinewalk
