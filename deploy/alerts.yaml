# Prometheus alerts for Scarecrow. List this file under rule_files.
groups:
  - name: scarecrow
    rules:
      - alert: ScarecrowDown
        # A target is ours by its job, by the label of our pods, or by what it has exported.
        expr: |
          up{job="scarecrow"} == 0 or up{app="scarecrow"} == 0
            or (up == 0 and on (job, instance) last_over_time(scarecrow_build_info[1d]))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          action: >-
            See whether the process runs. If the system has killed it for lack of memory, lower --memory-budget or give it more.

      - alert: ScarecrowMissing
        # A target that leaves service discovery has no `up` at all.
        expr: absent(scarecrow_build_info)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus gets metrics from no Scarecrow server.
          action: See whether any replica runs, and whether service discovery still lists its metrics port.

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
        expr: scarecrow_last_reload_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not reload its {{ $labels.what }}, and has kept the old."
          action: >-
            Find "cannot reload" in the log, and mend the file that it names. Do so before any restart, which would fail.

      - alert: ScarecrowCertificateExpiresSoon
        # In the last fifth of its life, or its last week if that is shorter. Issuers renew earlier than that.
        expr: |
          scarecrow_tls_certificate_expiry_timestamp_seconds - time() < clamp_max(
            (scarecrow_tls_certificate_expiry_timestamp_seconds - scarecrow_tls_certificate_start_timestamp_seconds) / 5,
            7 * 24 * 3600)
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} is about to expire."
          action: Replace the files of --tls-cert and --tls-key. The server takes them up without a restart.
