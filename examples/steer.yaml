# spinewalk steer --config FILE. Any option of spinewalk-steer(1) can stand here.
name: A
collector: [https://192.0.2.100:8670, https://192.0.2.101:8670]
# token-file: /etc/spinewalk/agent.token
# ca-file: /etc/spinewalk/ca.pem

# Without this, every other host and every policy's prefix.
to: [Z]

# mode: flowlet
# flowlet-gap: 500us

max-out: 75%
ramp: 30s
stale: 15s
