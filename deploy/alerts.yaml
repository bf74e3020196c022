# Prometheus alerts for Scarecrow. List this file under rule_files, and call the scrape job "scarecrow".
groups:
  - name: scarecrow
    rules:
      - alert: ScarecrowDown
        expr: up{job="scarecrow"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          action: >-
            See whether the process runs. If the system has killed it for lack of memory, lower --memory-budget or give it more.

      - alert: ScarecrowTurnsCallsAway
        expr: |
          sum by (job) (rate(scarecrow_calls_total{code="UNAVAILABLE"}[5m]))
            / sum by (job) (rate(scarecrow_calls_total{method!="GetLimits"}[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5 % of the calls find no room.
          action: >-
            Add replicas, or raise --memory-budget. In the log, caller and peak_memory_bytes show who takes the memory.

      - alert: ScarecrowCallTooLarge
        expr: sum by (job) (increase(scarecrow_calls_total{code="RESOURCE_EXHAUSTED"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A call was too large for a whole server, so a retry cannot help it.
          action: >-
            Find code=RESOURCE_EXHAUSTED in the log. That line names the caller, and its error names the cures.

      - alert: ScarecrowInternalError
        expr: sum by (job, instance) (increase(scarecrow_calls_total{code="INTERNAL"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A call has failed within {{ $labels.instance }}."
          action: >-
            Find code=INTERNAL in the log. If a line before it says "panicked", report both as a bug. No restart is needed.

      - alert: ScarecrowReloadFailed
        expr: increase(scarecrow_reloads_total{result="failed"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not reload its {{ $labels.what }}, and has kept the old."
          action: >-
            Find "cannot reload" in the log, and mend the file that it names. Do so before any restart, which would fail.

      - alert: ScarecrowCertificateExpiresSoon
        expr: scarecrow_tls_certificate_expiry_timestamp_seconds - time() < 7 * 24 * 3600
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within a week."
          action: Replace the files of --tls-cert and --tls-key. The server takes them up without a restart.
