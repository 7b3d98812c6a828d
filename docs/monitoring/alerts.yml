groups:
  - name: callreel
    rules:
      - alert: CallreelDown
        expr: up{job="callreel"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: callreel on {{ $labels.instance }} does not answer
          description: The dialplan still records and pauses. API commands fail, and the spool fills.

      - alert: CallreelLinkDown
        expr: callreel_alert{condition=~"link_down|database_down"}
        labels: { severity: critical }
        annotations:
          summary: callreel on {{ $labels.instance }} has lost the PBX, the database or the job queue
          description: /v1/status says which, and the log of callreel serve has the cause.

      - alert: CallreelCallsMissed
        expr: callreel_alert{condition="calls_missed"}
        labels: { severity: critical }
        annotations:
          summary: Calls on the trunks of {{ $labels.instance }} were answered and not recorded
          description: /v1/calls?missed=true lists them, each with the line of the dialplan to fix.

      - alert: CallreelNotWatching
        expr: callreel_checking_trunks == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: callreel on {{ $labels.instance }} would not notice a call that nothing records
          description: A link to the PBX is down, or the PBX has no list of trunks. Run callreel doctor.

      - alert: CallreelRulesProblem
        expr: callreel_rules_problem == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The PBX of {{ $labels.instance }} does not have the rules file as it now is, or may lose it
          description: A call that must not be recorded may be. /v1/status has the reason, in rulesProblem.

      - alert: CallreelMergeFailing
        expr: callreel_alert{condition="recordings_failing"}
        labels: { severity: warning }
        annotations:
          summary: Recordings on {{ $labels.instance }} cannot be merged, or wait too long
          description: /v1/calls?recordingState=failed gives each reason. The segments are kept.

      - alert: CallreelRecordingsSuspect
        expr: callreel_alert{condition="recordings_suspect"}
        labels: { severity: warning }
        annotations:
          summary: Audio may be missing from the latest recordings of {{ $labels.instance }}
          description: /v1/calls?suspect=true gives each reason.

      - alert: CallreelScansFailing
        expr: callreel_alert{condition=~"scans_failing|scans_waiting"}
        labels: { severity: warning }
        annotations:
          summary: Recordings on {{ $labels.instance }} cannot be scanned for card data, or wait too long
          description: /v1/calls?scan=failed and /v1/calls?scan=waiting give each reason.

      - alert: CallreelDiskFilling
        expr: callreel_alert{condition="disk_filling"}
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.subject }} disk of {{ $labels.instance }} is nearly full
          description: Delete recordings, or add space.

      - alert: CallreelDiskForecast
        # Only Prometheus has the history for this. A disk that cannot be read has 0 bytes free.
        expr: >
          predict_linear(callreel_spool_free_bytes[1h], 2 * 3600) <= 0
          or predict_linear(callreel_data_free_bytes[6h], 24 * 3600) <= 0
          or predict_linear(callreel_storage_free_bytes[6h], 24 * 3600) <= 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: A disk of {{ $labels.instance }} will soon be full, or cannot be read
          description: /v1/status has the free space of each.

      - alert: CallreelRemovalPending
        expr: callreel_alert{condition="removal_stuck"}
        labels: { severity: critical }
        annotations:
          summary: Audio that was deleted or redacted on {{ $labels.instance }} is still stored
          description: /v1/removals names each file, and says why.

      - alert: CallreelRetentionSuspended
        expr: callreel_alert{condition="retention_suspended"}
        labels: { severity: warning }
        annotations:
          summary: Retention is suspended on {{ $labels.instance }}, since legal holds may be missing
          description: Place the holds again, and run callreel retention --resume.

      - alert: CallreelStorageChanged
        expr: callreel_other_storages > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Some recordings are not in the storage that {{ $labels.instance }} uses
          description: /v1/status says where they are. Run callreel migrate.

      - alert: CallreelWebhooksFailing
        expr: callreel_webhook_oldest_seconds > 3600 or callreel_webhooks_given_up > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Webhooks of {{ $labels.instance }} are an hour late, or were given up
          description: /v1/webhooks gives the last error of each receiver.

      - alert: CallreelCarrierFailing
        expr: callreel_alert{condition="carrier_failing"}
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.subject }} is failing on {{ $labels.instance }}'
          description: A backup may be taking its calls. /v1/calls?endpoint={{ $labels.subject }}&outcome=lost lists them.

      - alert: CallreelSlowRinging
        expr: >
          histogram_quantile(0.95, sum by (endpoint, le) (rate(callreel_post_dial_delay_seconds_bucket[15m]))) > 8
          and sum by (endpoint) (increase(callreel_post_dial_delay_seconds_count[15m])) >= 20
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: One call in twenty through {{ $labels.endpoint }} takes over 8 s to ring
          description: Callers hear silence meanwhile.
