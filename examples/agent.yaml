# spinewalk agent --config FILE. Any option of spinewalk-agent(1) can stand here.
name: A
collector: [https://192.0.2.100:8670, https://192.0.2.101:8670]
# token-file: /etc/spinewalk/agent.token
# ca-file: /etc/spinewalk/ca.pem

# For jobs that name no rate of their own.
rate: 1000

# What no plan can exceed. These are the SIDs, hosts and labels of figure1.yaml.
max-rate: 10000
destination: ["2001:db8::/64", "2001:db8:a::/48", 198.18.128.0/24]
labels: 16000-23999

spool-size: 64MiB
