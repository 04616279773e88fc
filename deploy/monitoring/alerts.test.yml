# Run with: promtool test rules alerts.test.yml
# Each alert is shown silent at one time and firing at a later one.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'walferry_problem{instance="west",code="primary_down",level="critical"}', values: '_x10 1x20'}
      - {series: 'walferry_problem{instance="west",code="primary_silent",level="warning"}', values: '1x30'}
    alert_rule_test:
      - {alertname: WalferryPrimaryDown, eval_time: 10m}
      - alertname: WalferryPrimaryDown
        eval_time: 11m
        exp_alerts:
          - exp_labels: {code: primary_down, level: critical, instance: west, severity: critical}
            exp_annotations: {summary: "west hears that the primary's PostgreSQL is down; start it, or fail over."}
  - interval: 1m
    input_series:
      - {series: 'up{job="walferry",instance="east"}', values: '1x10 0x20'}
    alert_rule_test:
      - {alertname: WalferryAgentDown, eval_time: 12m}
      - alertname: WalferryAgentDown
        eval_time: 14m
        exp_alerts:
          - exp_labels: {job: walferry, instance: east, severity: critical}
            exp_annotations: {summary: "The agent at east does not answer, so no WAL moves through it."}
  - interval: 1m
    input_series:
      - {series: 'walferry_healthy{instance="east"}', values: '1x10 0x20'}
    alert_rule_test:
      - {alertname: WalferryUnhealthy, eval_time: 12m}
      - alertname: WalferryUnhealthy
        eval_time: 14m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "east has a critical problem or has stopped getting on; see walferry status."}
  - interval: 1m
    input_series:
      - {series: 'walferry_problem{instance="east",code="falling_behind",level="warning"}', values: '1x20'}
    alert_rule_test:
      - {alertname: WalferryProblem, eval_time: 14m}
      - alertname: WalferryProblem
        eval_time: 16m
        exp_alerts:
          - exp_labels: {code: falling_behind, level: warning, instance: east, severity: warning}
            exp_annotations: {summary: "east reports falling_behind; walferry status gives the fix."}
  - interval: 1m
    input_series:
      - {series: 'walferry_member_connected{instance="east",member="west"}', values: '1x10 0x20'}
    alert_rule_test:
      - {alertname: WalferryMemberUnreachable, eval_time: 14m}
      - alertname: WalferryMemberUnreachable
        eval_time: 17m
        exp_alerts:
          - exp_labels: {member: west, instance: east, severity: warning}
            exp_annotations: {summary: "east has no link to west."}
  - interval: 1m
    input_series:
      - {series: 'walferry_exposure_seconds{instance="east"}', values: '60x10 180x20'}
    alert_rule_test:
      - {alertname: WalferryExposureHigh, eval_time: 10m}
      - alertname: WalferryExposureHigh
        eval_time: 14m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "A failover would lose over two minutes of commits, as east sees it."}
  - interval: 1m
    input_series:
      - {series: 'walferry_replay_lag_seconds{instance="east"}', values: '0+60x30'}
    alert_rule_test:
      - {alertname: WalferryReplayBehind, eval_time: 15m}
      - alertname: WalferryReplayBehind
        eval_time: 22m
        exp_alerts:
          - exp_labels: {instance: east, severity: warning}
            exp_annotations: {summary: "Replay on east is over 15 minutes behind, which slows a failover."}
  - interval: 1m
    input_series:
      - {series: 'walferry_disk_full_in_seconds{instance="east"}', values: '86400x10 3600x20'}
    alert_rule_test:
      - {alertname: WalferryDiskFilling, eval_time: 10m}
      - alertname: WalferryDiskFilling
        eval_time: 17m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "Unshipped WAL will fill the disk of east within four hours."}
  - interval: 1m
    input_series:
      - {series: 'walferry_last_drill_passed{instance="east"}', values: '1x10 0x20'}
    alert_rule_test:
      - {alertname: WalferryDrillFailed, eval_time: 10m}
      - alertname: WalferryDrillFailed
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "The last failover drill on east failed."}
  - interval: 1m
    input_series:
      - {series: 'walferry_certificate_expiry_timestamp_seconds{instance="east"}', values: '2592600x20'}
    alert_rule_test:
      - {alertname: WalferryCertificateExpiring, eval_time: 9m}
      - alertname: WalferryCertificateExpiring
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: east, severity: warning}
            exp_annotations: {summary: "The certificate of east expires within 30 days."}
  - interval: 1m
    input_series:
      - {series: 'walferry_last_backup_timestamp_seconds{instance="east"}', values: '-690600x90'}
    alert_rule_test:
      - {alertname: WalferryBackupOld, eval_time: 60m}
      - alertname: WalferryBackupOld
        eval_time: 75m
        exp_alerts:
          - exp_labels: {instance: east, severity: warning}
            exp_annotations: {summary: "The newest base backup known to east is over eight days old."}
  - interval: 1m
    input_series:
      - {series: 'walferry_failover_ready{instance="east"}', values: '1x10 0x30'}
      - {series: 'walferry_failover_paused{instance="east"}', values: '0x20 1x20'}
    alert_rule_test:
      - {alertname: WalferryFailoverNotReady, eval_time: 15m}
      - alertname: WalferryFailoverNotReady
        eval_time: 17m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "east says that no standby would take over by itself; walferry status says why."}
      - {alertname: WalferryFailoverNotReady, eval_time: 30m}
