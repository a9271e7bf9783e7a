# For `promtool test rules`. Each rule fires on the machine `bad`, and stays quiet on `good`.
rule_files:
  - ../units/prometheus-rules.yml

tests:
  - interval: 1m
    input_series:
      - { series: 'braid_alert_causes{instance="bad", type="missing_device"}', values: "0 1x70" }
      - { series: 'braid_alert_causes{instance="good", type="missing_device"}', values: "0x70" }
      - { series: 'braid_problems{instance="bad", severity="critical"}', values: "0 1x70" }
      - { series: 'braid_problems{instance="bad", severity="warning"}', values: "0 1x70" }
      - { series: 'braid_problems{instance="good", severity="critical"}', values: "1x5 0x65" }
      - { series: 'braid_problems{instance="good", severity="warning"}', values: "0x50 1x20" }
      - { series: 'braid_disk_usable{instance="bad", disk="b"}', values: "1 0x70" }
      - { series: 'braid_disk_usable{instance="good", disk="b"}', values: "1x70" }
      - { series: 'braid_destination_failing{instance="bad", destination="phone"}', values: "0 1x70" }
      - { series: 'braid_destination_failing{instance="good", destination="phone"}', values: "0x50 1x20" }
      - { series: 'braid_probe_success{instance="bad"}', values: "1 0x70" }
      - { series: 'braid_probe_success{instance="good"}', values: "1x70" }
    alert_rule_test:
      - { eval_time: 0m, alertname: BraidAlertActive, exp_alerts: [] }
      - eval_time: 1m
        alertname: BraidAlertActive
        exp_alerts:
          - exp_labels: { instance: bad, type: missing_device, severity: critical }
            exp_annotations:
              summary: "braid on bad has an alert: missing_device. Run `braid status` there."
      - eval_time: 65m
        alertname: BraidPoolAtRisk
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations:
              summary: "The pool on bad has a critical problem. Run `braid status` there."
      - eval_time: 65m
        alertname: BraidPoolNeedsALook
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: "The pool on bad has a problem. Run `braid status` there."
      - eval_time: 65m
        alertname: BraidDiskUnusable
        exp_alerts:
          - exp_labels: { instance: bad, disk: b, severity: critical }
            exp_annotations:
              summary: "The pool on bad cannot rely on disk b."
      - eval_time: 65m
        alertname: BraidDestinationFailing
        exp_alerts:
          - exp_labels: { instance: bad, destination: phone, severity: warning }
            exp_annotations:
              summary: "Messages from bad do not reach phone. Run `braid doctor --notify` there."
      - eval_time: 65m
        alertname: BraidCannotLook
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations:
              summary: "braid on bad cannot tell how the pool is. Run `braid doctor` there."

  - interval: 1m
    input_series:
      - { series: 'node_time_seconds{instance="bad"}', values: "0+60x30" }
      - { series: 'node_textfile_mtime_seconds{instance="bad", file="/run/metrics/braid.prom"}', values: "0x30" }
      - { series: 'node_time_seconds{instance="good"}', values: "0+60x30" }
      - { series: 'node_textfile_mtime_seconds{instance="good", file="braid.prom"}', values: "0+60x30" }
      - { series: 'node_textfile_mtime_seconds{instance="good", file="apt.prom"}', values: "0x30" }
      - { series: 'up{instance="bad", job="node"}', values: "1x30" }
      - { series: 'braid_probe_success{instance="bad", job="node"}', values: "1 stale" }
      - { series: 'up{instance="good", job="node"}', values: "1x30" }
      - { series: 'braid_probe_success{instance="good", job="node"}', values: "1x30" }
      - { series: 'up{instance="asleep", job="node"}', values: "1 0x30" }
      - { series: 'braid_probe_success{instance="asleep", job="node"}', values: "1 stale" }
      - { series: 'up{instance="without-braid", job="node"}', values: "1x30" }
    alert_rule_test:
      - eval_time: 25m
        alertname: BraidMetricsStale
        exp_alerts:
          - exp_labels: { instance: bad, file: /run/metrics/braid.prom, severity: warning }
            exp_annotations:
              summary: "braid's metrics on bad are out of date. Run `braid doctor` there."
      - eval_time: 25m
        alertname: BraidMetricsGone
        exp_alerts:
          - exp_labels: { instance: bad, job: node, severity: warning }
            exp_annotations:
              summary: "bad no longer has braid's metrics. Run `braid doctor` there."
