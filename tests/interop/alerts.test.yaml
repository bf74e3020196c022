# For `promtool test rules`. Each alert fires for its cause, and stays quiet just short of it.
rule_files: [../../deploy/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a restart raises no alert, but a longer absence does
    interval: 1m
    input_series:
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

  - name: a tenth of the calls turned away is too many, and a hundredth is not
    interval: 1m
    input_series:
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
      - {series: 'scarecrow_calls_total{job="j",instance="a",method="Sweep",code="RESOURCE_EXHAUSTED"}', values: 0 0 0 1+0x70}
      - {series: 'scarecrow_calls_total{job="j",instance="a",method="Solve",code="INTERNAL"}', values: 0 0 0 1+0x70}
      - {series: 'scarecrow_reloads_total{instance="a",what="tokens",result="failed"}', values: 0 0 0 1+0x70}
      - {series: 'scarecrow_reloads_total{instance="a",what="TLS",result="ok"}', values: 0+1x70}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 2m, exp_samples: []}
      - expr: count by (alertname, what) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="ScarecrowCallTooLarge"}', value: 1}
          - {labels: '{alertname="ScarecrowInternalError"}', value: 1}
          - {labels: '{alertname="ScarecrowReloadFailed",what="tokens"}', value: 1}
      - {expr: ALERTS, eval_time: 70m, exp_samples: []}

  - name: a certificate enters its last week five minutes into the test
    interval: 1m
    input_series:
      - {series: 'scarecrow_tls_certificate_expiry_timestamp_seconds{instance="a"}', values: 605100+0x10}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 4m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{alertname="ScarecrowCertificateExpiresSoon"}', value: 1}]
