# spinewalk collector --config FILE; see spinewalk-collector(5). Any option can stand here.
topology: /etc/spinewalk/fabric.yaml
# With peers, the topology is learned, and the file only adds to it:
# local-as: 64999
# router-id: 192.0.2.100
# peer: ["192.0.2.3,3", "192.0.2.4,4", "192.0.2.9,9", "192.0.2.10,10"]
plane: srv6
state-dir: /var/lib/spinewalk

listen: 127.0.0.1:8670
# Any other address needs these:
# tls-cert: /etc/spinewalk/cert.pem
# tls-key: /etc/spinewalk/key.pem
# tokens: /etc/spinewalk/tokens.yaml

jobs:
  - name: default
  - name: nightly
    cron: 30 2 * * *
    duration: 10m
    coverage: paths
  - name: spines
    manual: true
    scope: {tier: spine}
    rate: 5000

outputs:
  - syslog: /dev/log
# - alertmanager: http://127.0.0.1:9093

labels:
  site: dc1
