# Prometheus alert rules. They take each fabric to be one scrape job, of all its collectors.
groups:
  # Leave this group out if the collectors send to Alertmanager themselves.
  #
  # The collector has done the waiting and the damping, so these have no "for". The second half of
  # each keeps an alert firing while no collector can tell, which would else pass for a repair.
  - name: spinewalk-fabric
    interval: 5s
    rules:
      - record: job:spinewalk_alert_firing:held
        expr: |
          max without (instance, silenced) (spinewalk_alert_firing{silenced="false"})
          or (job:spinewalk_alert_firing:held unless on (job) spinewalk_redis_up == 1)
      - alert: SpinewalkFault
        expr: job:spinewalk_alert_firing:held{alert="SpinewalkFault"}
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ if $labels.node }}Switch {{ $labels.node }}{{ else }}Link {{ $labels.from }} ->
            {{ $labels.to }}{{ end }} is at fault
          description: "`spinewalk isolate --collector URL --explain` shows the evidence."
      - alert: SpinewalkAgentSilent
        expr: job:spinewalk_alert_firing:held{alert="SpinewalkAgentSilent"}
        labels:
          severity: warning
        annotations:
          summary: Agent {{ $labels.agent }} does not probe
      - alert: SpinewalkCoverageLost
        expr: job:spinewalk_alert_firing:held{alert="SpinewalkCoverageLost"}
        labels:
          severity: warning
        annotations:
          summary: Job {{ $labels.probe_job }} leaves links unmonitored
      - alert: SpinewalkUnexplainedLoss
        expr: job:spinewalk_alert_firing:held{alert="SpinewalkUnexplainedLoss"}
        labels:
          severity: warning
        annotations:
          summary: Job {{ $labels.probe_job }} sees loss that no link or switch accounts for
      - alert: SpinewalkPeerLost
        expr: job:spinewalk_alert_firing:held{alert="SpinewalkPeerLost"}
        labels:
          severity: warning
        annotations:
          summary: BGP peer {{ $labels.peer }} shows nothing

  # Always load this one: a collector that is down cannot say so itself.
  - name: spinewalk-itself
    rules:
      - alert: SpinewalkBlind
        expr: |
          (
            max by (job) (last_over_time(spinewalk_build_info[1d]))
            unless on (job) spinewalk_health{state="unknown"} == 0
          )
          or absent_over_time(spinewalk_build_info[1d])
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No collector has fresh evidence on the whole fabric, so faults may go unseen
      - alert: SpinewalkCollectorDown
        expr: up == 0 and on (job, instance) last_over_time(spinewalk_build_info[1d])
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Collector {{ $labels.instance }} does not answer
      - alert: SpinewalkRedisDown
        expr: spinewalk_redis_up == 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: Collector {{ $labels.instance }} cannot write to Redis
      - alert: SpinewalkOutputFailing
        expr: spinewalk_output_up == 0 and on (job, instance) spinewalk_correlating == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Alerts do not reach the output {{ $labels.output }}
      - alert: SpinewalkConfigRefused
        expr: spinewalk_config_ok == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Collector {{ $labels.instance }} refused its new config, and runs on the old one
