# Prometheus alert rules for Walferry. They expect each node's http_listen to be scraped in a job named "walferry".
groups:
  - name: walferry
    rules:
      - alert: WalferryAgentDown
        expr: up{job="walferry"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The agent at {{ $labels.instance }} does not answer, so no WAL moves through it."

      - alert: WalferryUnhealthy
        expr: walferry_healthy == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has a critical problem or has stopped getting on; see walferry status."

      # Raised by the standbys, so it fires even where the primary is not scraped. They wait 10 s themselves.
      - alert: WalferryPrimaryDown
        expr: walferry_problem{code="primary_down"} == 1
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} hears that the primary's PostgreSQL is down; start it, or fail over."

      - alert: WalferryFailoverNotReady
        expr: walferry_failover_ready == 0 unless walferry_failover_paused == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} says that no standby would take over by itself; walferry status says why."

      - alert: WalferryProblem
        expr: walferry_problem{level="warning"} == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} reports {{ $labels.code }}; walferry status gives the fix."

      - alert: WalferryMemberUnreachable
        expr: walferry_member_connected == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has no link to {{ $labels.member }}."

      # Above the default archive_timeout, which bounds the exposure when tail is off.
      - alert: WalferryExposureHigh
        expr: walferry_exposure_seconds > 120
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "A failover would lose over two minutes of commits, as {{ $labels.instance }} sees it."

      # Raise the limit by apply_delay for a delayed standby.
      - alert: WalferryReplayBehind
        expr: walferry_replay_lag_seconds > 900
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Replay on {{ $labels.instance }} is over 15 minutes behind, which slows a failover."

      - alert: WalferryDiskFilling
        expr: walferry_disk_full_in_seconds < 4 * 3600
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Unshipped WAL will fill the disk of {{ $labels.instance }} within four hours."

      # A day more than the default backup_every.
      - alert: WalferryBackupOld
        expr: time() - walferry_last_backup_timestamp_seconds > 8 * 86400
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The newest base backup known to {{ $labels.instance }} is over eight days old."

      - alert: WalferryDrillFailed
        expr: walferry_last_drill_passed == 0
        labels:
          severity: critical
        annotations:
          summary: "The last failover drill on {{ $labels.instance }} failed."

      - alert: WalferryCertificateExpiring
        expr: walferry_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels:
          severity: warning
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within 30 days."
