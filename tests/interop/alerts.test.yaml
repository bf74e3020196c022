# For `promtool test rules`. Each alert fires for its cause, and stays quiet just short of it.
rule_files: [../../deploy/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a restart raises no alert, but a longer absence does
    interval: 1m
    input_series:
      - {series: 'scarecrow_build_info{job="j",instance="z"}', values: 1+0x200}
      - {series: 'up{job="scarecrow",instance="a"}', values: 1 0 1 1 0 0 0 0}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 5m, exp_samples: []}
    alert_rule_test:
      - eval_time: 6m
        alertname: ScarecrowDown
        exp_alerts:
          - exp_labels: {severity: critical, job: scarecrow, instance: a}
            exp_annotations:
              summary: a does not answer.
              action: See whether the process runs. If the system has killed it for lack of memory, lower --memory-budget or give it more.

  - name: a server is down under any job, and another program is not ours
    interval: 1m
    input_series:
      - {series: 'scarecrow_build_info{job="j",instance="z"}', values: 1+0x200}
      - {series: 'up{job="kubernetes-pods",app="scarecrow",instance="never up"}', values: 0+0x10}
      - {series: 'up{job="kubernetes-pods",app="shop",instance="other"}', values: 0+0x10}
      - {series: 'up{job="machines",instance="once up"}', values: 1 0+0x10}
      - {series: 'scarecrow_build_info{job="machines",instance="once up"}', values: 1 stale}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="ScarecrowDown",instance="never up"}', value: 1}
          - {labels: '{alertname="ScarecrowDown",instance="once up"}', value: 1}

  - name: all targets leave service discovery
    interval: 1m
    input_series:
      - {series: 'up{job="j",instance="a"}', values: 1 1 stale}
      - {series: 'scarecrow_build_info{job="j",instance="a"}', values: 1 1 stale}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 6m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3000m
        exp_samples: [{labels: '{alertname="ScarecrowMissing"}', value: 1}]

  - name: a tenth of the calls turned away is too many, and a hundredth is not
    interval: 1m
    input_series:
      - {series: 'scarecrow_build_info{job="j",instance="z"}', values: 1+0x200}
      - {series: 'scarecrow_calls_total{job="full",method="Solve",code="OK"}', values: 0+90x20}
      - {series: 'scarecrow_calls_total{job="full",method="Solve",code="UNAVAILABLE"}', values: 0+10x20}
      - {series: 'scarecrow_calls_total{job="full",method="GetLimits",code="OK"}', values: 0+500x20}
      - {series: 'scarecrow_calls_total{job="busy",method="Solve",code="OK"}', values: 0+99x20}
      - {series: 'scarecrow_calls_total{job="busy",method="Solve",code="UNAVAILABLE"}', values: 0+1x20}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 9m, exp_samples: []}
      - expr: ALERTS
        eval_time: 15m
        exp_samples:
          - {labels: 'ALERTS{alertname="ScarecrowTurnsCallsAway",alertstate="firing",job="full",severity="warning"}', value: 1}

  - name: the very first failure of each kind is noticed, and is later forgotten
    interval: 1m
    input_series:
      - {series: 'scarecrow_build_info{job="j",instance="z"}', values: 1+0x200}
      - {series: 'scarecrow_calls_total{job="j",instance="a",method="Sweep",code="RESOURCE_EXHAUSTED"}', values: 0 0 0 1+0x70}
      - {series: 'scarecrow_calls_total{job="j",instance="a",method="Solve",code="INTERNAL"}', values: 0 0 0 1+0x70}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 2m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="ScarecrowCallTooLarge"}', value: 1}
          - {labels: '{alertname="ScarecrowInternalError"}', value: 1}
      - {expr: ALERTS, eval_time: 70m, exp_samples: []}

  - name: a failed reload lasts until the file is mended
    interval: 1m
    input_series:
      - {series: 'scarecrow_build_info{job="j",instance="z"}', values: 1+0x200}
      - {series: 'scarecrow_last_reload_failed{instance="a",what="tokens"}', values: 0 1+0x180 0}
      - {series: 'scarecrow_last_reload_failed{instance="a",what="TLS"}', values: 0+0x190}
    promql_expr_test:
      - expr: count by (alertname, what) (ALERTS{alertstate="firing"})
        eval_time: 180m
        exp_samples: [{labels: '{alertname="ScarecrowReloadFailed",what="tokens"}', value: 1}]
      - {expr: ALERTS, eval_time: 183m, exp_samples: []}

  - name: a year's certificate enters its last week, and an hour's its last 12 minutes, five minutes into the test
    interval: 1m
    input_series:
      - {series: 'scarecrow_build_info{job="j",instance="z"}', values: 1+0x200}
      - {series: 'scarecrow_tls_certificate_start_timestamp_seconds{instance="year"}', values: -31000000+0x10}
      - {series: 'scarecrow_tls_certificate_expiry_timestamp_seconds{instance="year"}', values: 605100+0x10}
      - {series: 'scarecrow_tls_certificate_start_timestamp_seconds{instance="hour"}', values: -2580+0x10}
      - {series: 'scarecrow_tls_certificate_expiry_timestamp_seconds{instance="hour"}', values: 1020+0x10}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 4m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{alertname="ScarecrowCertificateExpiresSoon"}', value: 2}]
