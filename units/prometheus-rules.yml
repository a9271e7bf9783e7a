# Alert rules for what `braid metrics` prints. Add this file to Prometheus' rule_files.
groups:
  - name: braid
    rules:
      - alert: BraidAlertActive
        expr: braid_alert_causes > 0
        labels:
          severity: critical
        annotations:
          summary: "braid on {{ $labels.instance }} has an alert: {{ $labels.type }}. Run `braid status` there."

      # An ack ends the alert above, and mends nothing.
      - alert: BraidPoolAtRisk
        expr: braid_problems{severity="critical"} > 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "The pool on {{ $labels.instance }} has a critical problem. Run `braid status` there."

      - alert: BraidPoolNeedsALook
        expr: braid_problems{severity="warning"} > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The pool on {{ $labels.instance }} has a problem. Run `braid status` there."

      - alert: BraidDiskUnusable
        expr: braid_disk_usable == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The pool on {{ $labels.instance }} cannot rely on disk {{ $labels.disk }}."

      - alert: BraidDestinationFailing
        expr: braid_destination_failing == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "Messages from {{ $labels.instance }} do not reach {{ $labels.destination }}. Run `braid doctor --notify` there."

      - alert: BraidCannotLook
        expr: braid_probe_success == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "braid on {{ $labels.instance }} cannot tell how the pool is. Run `braid doctor` there."

      # These two compare with the machine's own clock and scrapes, so one that sleeps raises neither.
      - alert: BraidMetricsStale
        expr: node_time_seconds - ignoring(file) group_right node_textfile_mtime_seconds{file=~"(.*/)?braid[^/]*\\.prom"} > 600
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "braid's metrics on {{ $labels.instance }} are out of date. Run `braid doctor` there."

      - alert: BraidMetricsGone
        expr: (up == 1) and on(instance, job) present_over_time(braid_probe_success[1w]) unless on(instance, job) braid_probe_success
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} no longer has braid's metrics. Run `braid doctor` there."
