# For `promtool test rules`: the cases that take minutes, or a collector's death.
rule_files: [../../contrib/monitoring/rules.yaml]
evaluation_interval: 30s
tests:
  - name: a fault outlasts the collector, and ends with the repair
    interval: 1m
    input_series:
      - series: spinewalk_alert_firing{job="f",instance="a",alert="SpinewalkFault",silenced="false",node="n7"}
        values: 1 1 stale
      - series: spinewalk_alert_firing{job="f",instance="b",alert="SpinewalkFault",silenced="false",node="n7"}
        values: 1 1 stale
      - series: spinewalk_alert_firing{job="f",instance="a",alert="SpinewalkFault",silenced="true",node="n8"}
        values: 1 1 stale
      - series: spinewalk_redis_up{job="f",instance="a"}
        values: 1 1 stale _x9 0 0 0 1
      - series: spinewalk_build_info{job="f",instance="a"}
        values: 1 1 stale _x9 1 1 1 1
      - series: spinewalk_health{job="f",instance="a",state="unknown"}
        values: 0 0 stale _x9 1 1 1 0
      - series: up{job="f",instance="a"}
        values: 1 1 0x9 1 1 1 1
      - series: up{job="other",instance="c"}
        values: 0x15
    alert_rule_test:
      - {eval_time: 1m, alertname: SpinewalkBlind}
      - eval_time: 10m
        alertname: SpinewalkCollectorDown
        exp_alerts:
          - exp_labels: {job: f, instance: a, severity: warning}
            exp_annotations: {summary: Collector a does not answer}
      - eval_time: 14m
        alertname: SpinewalkBlind
        exp_alerts:
          - exp_labels: {job: f, severity: critical}
            exp_annotations:
              summary: No collector has fresh evidence on the whole fabric, so faults may go unseen
      - eval_time: 14m
        alertname: SpinewalkRedisDown
        exp_alerts:
          - exp_labels: {job: f, instance: a, severity: warning}
            exp_annotations: {summary: Collector a cannot write to Redis}
      - eval_time: 14m
        alertname: SpinewalkFault
        exp_alerts:
          - exp_labels: {job: f, alert: SpinewalkFault, node: n7, severity: critical}
            exp_annotations:
              summary: Switch n7 is at fault
              description: "`spinewalk isolate --collector URL --explain` shows the evidence."
      - {eval_time: 15m, alertname: SpinewalkFault}
      - {eval_time: 15m, alertname: SpinewalkBlind}

  - name: a collector that was never scraped
    input_series: []
    alert_rule_test:
      - eval_time: 3m
        alertname: SpinewalkBlind
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No collector has fresh evidence on the whole fabric, so faults may go unseen
