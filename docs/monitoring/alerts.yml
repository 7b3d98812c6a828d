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
        expr: callreel_link_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.link }} link of {{ $labels.instance }} is down
          description: The log of callreel serve has the cause.

      - alert: CallreelCallsMissed
        # The count is left out of a scrape that finds the database busy.
        expr: max(last_over_time(callreel_trunk_calls{coverage="missed"}[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $value }} calls on trunks were answered and not recorded in the last 24 hours'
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
        expr: callreel_merge_failed > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} recordings on {{ $labels.instance }} cannot be merged'
          description: /v1/calls?recordingState=failed gives each reason. The segments are kept.

      - alert: CallreelMergeBacklog
        expr: callreel_merge_oldest_seconds > 900 and callreel_merge_failed == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A call on {{ $labels.instance }} has waited {{ $value | humanizeDuration }} for its MP3
          description: The workers are down or too few.

      - alert: CallreelSpoolFilling
        expr: >
          callreel_spool_free_bytes <= 0.1 * callreel_spool_size_bytes
          or predict_linear(callreel_spool_free_bytes[1h], 2 * 3600) < 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The spool of {{ $labels.instance }} is running out of space
          description: Asterisk cannot record to a full spool.

      - alert: CallreelDataDirFilling
        expr: >
          callreel_data_free_bytes <= 0.1 * callreel_data_size_bytes
          or predict_linear(callreel_data_free_bytes[6h], 24 * 3600) < 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The DATA_DIR of {{ $labels.instance }} is running out of space
          description: When it is full, calls wait in the spool and nothing can be played.

      - alert: CallreelStorageFilling
        expr: >
          callreel_storage_free_bytes <= 0.1 * callreel_storage_size_bytes
          or predict_linear(callreel_storage_free_bytes[6h], 24 * 3600) < 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The storage of {{ $labels.instance }} is running out of space
          description: When it is full, no MP3 can be stored. Shorten the retention, or add space.

      - alert: CallreelRemovalPending
        expr: callreel_removal_oldest_seconds > 60
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Audio that was deleted or redacted on {{ $labels.instance }} is still stored
          description: /v1/removals names each file, and says why.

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

      - alert: CallreelCarrierDown
        # increase() misses a series' first attempt, which may be its only one.
        expr: >
          count by (endpoint) (
            increase(callreel_unreached_attempts_total{direction="outbound"}[15m]) > 0
            or (callreel_unreached_attempts_total{direction="outbound"}
                unless last_over_time(callreel_unreached_attempts_total[1h] offset 15m)))
          unless sum by (endpoint) (increase(callreel_attempts_total{delivery="delivered"}[15m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.endpoint }} is unreachable or silent, and no call has got through it for 15 minutes'
          description: A backup may be taking its calls. /v1/calls?endpoint={{ $labels.endpoint }}&outcome=failed lists them.

      - alert: CallreelEndpointFailing
        # An agent's phone that is switched off is no fault.
        expr: >
          sum by (endpoint) (increase(callreel_attempts_total{delivery="lost"}[15m])) >= 10
          and
          sum by (endpoint) (increase(callreel_attempts_total{delivery="lost"}[15m]))
          / sum by (endpoint) (increase(callreel_attempts_total{delivery!="unknown"}[15m])) > 0.2
          unless sum by (endpoint) (increase(callreel_unreached_attempts_total{direction="inbound",cause="unreachable"}[15m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The NER of {{ $labels.endpoint }} is under 80%
          description: /v1/stats?endpoint={{ $labels.endpoint }}&groupBy=prefix shows which codes and where to.

      - alert: CallreelSlowRinging
        expr: >
          histogram_quantile(0.95, sum by (endpoint, le) (rate(callreel_post_dial_delay_seconds_bucket[15m]))) > 8
          and sum by (endpoint) (increase(callreel_post_dial_delay_seconds_count[15m])) >= 20
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: One call in twenty through {{ $labels.endpoint }} takes over 8 s to ring
          description: Callers hear silence meanwhile.
