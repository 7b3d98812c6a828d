# For promtool: an hour of a sound PBX beside a sick one.
rule_files: [../../docs/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="callreel",instance="sound"}', values: 1x60 }
      - { series: 'up{job="callreel",instance="sick"}', values: 0x60 }
      - { series: 'callreel_spool_free_bytes{instance="sound"}', values: 900-1x60 }
      - { series: 'callreel_spool_free_bytes{instance="sick"}', values: 900-10x60 }
      - { series: 'callreel_data_free_bytes{instance="sound"}', values: 9000-1x60 }
      - { series: 'callreel_data_free_bytes{instance="slow"}', values: 9000-10x60 }
      - { series: 'callreel_storage_free_bytes{instance="sound"}', values: 9000-1x60 }
      - { series: 'callreel_storage_free_bytes{instance="unreadable"}', values: 0x60 }
      - { series: 'callreel_post_dial_delay_seconds_bucket{endpoint="slow",le="8"}', values: 0+8x60 }
      - { series: 'callreel_post_dial_delay_seconds_bucket{endpoint="slow",le="15"}', values: 0+10x60 }
      - { series: 'callreel_post_dial_delay_seconds_bucket{endpoint="slow",le="+Inf"}', values: 0+10x60 }
      - { series: 'callreel_post_dial_delay_seconds_count{endpoint="slow"}', values: 0+10x60 }
      - { series: 'callreel_other_storages{instance="sound"}', values: 0x60 }
      - { series: 'callreel_other_storages{instance="sick"}', values: 1x60 }
      - { series: 'callreel_webhook_oldest_seconds{instance="sound"}', values: 5x60 }
      - { series: 'callreel_webhook_oldest_seconds{instance="slow"}', values: 0+120x60 }
      - { series: 'callreel_webhooks_given_up{instance="sound"}', values: 0x60 }
      - { series: 'callreel_webhooks_given_up{instance="sick"}', values: 3x60 }
      - { series: 'callreel_checking_trunks{instance="sound"}', values: 1x57 0x2 }
      - { series: 'callreel_checking_trunks{instance="sick"}', values: 0x60 }
      - { series: 'callreel_rules_problem{instance="sound"}', values: 0x59 1 }
      - { series: 'callreel_rules_problem{instance="sick"}', values: 1x60 }
      - { series: 'callreel_alert{condition="link_down"}', values: 1x60 }
      - { series: 'callreel_alert{condition="database_down"}', values: 1x60 }
      - { series: 'callreel_alert{condition="disk_filling"}', values: 1x60 }
      - { series: 'callreel_alert{condition="calls_missed"}', values: 1x60 }
      - { series: 'callreel_alert{condition="recordings_failing"}', values: 1x60 }
      - { series: 'callreel_alert{condition="recordings_suspect"}', values: 1x60 }
      - { series: 'callreel_alert{condition="scans_failing"}', values: 1x60 }
      - { series: 'callreel_alert{condition="scans_waiting"}', values: 1x60 }
      - { series: 'callreel_alert{condition="removal_stuck"}', values: 1x60 }
      - { series: 'callreel_alert{condition="retention_suspended"}', values: 1x60 }
      - { series: 'callreel_alert{condition="carrier_failing"}', values: 1x60 }
    promql_expr_test:
      - expr: count by (alertname, instance, endpoint, condition) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - { labels: '{alertname="CallreelDown",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelDiskForecast",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelDiskForecast",instance="slow"}', value: 1 }
          - { labels: '{alertname="CallreelDiskForecast",instance="unreadable"}', value: 1 }
          - { labels: '{alertname="CallreelStorageChanged",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelWebhooksFailing",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelWebhooksFailing",instance="slow"}', value: 1 }
          - { labels: '{alertname="CallreelSlowRinging",endpoint="slow"}', value: 1 }
          - { labels: '{alertname="CallreelNotWatching",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelRulesProblem",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelLinkDown",condition="link_down"}', value: 1 }
          - { labels: '{alertname="CallreelLinkDown",condition="database_down"}', value: 1 }
          - { labels: '{alertname="CallreelDiskFilling",condition="disk_filling"}', value: 1 }
          - { labels: '{alertname="CallreelCallsMissed",condition="calls_missed"}', value: 1 }
          - { labels: '{alertname="CallreelMergeFailing",condition="recordings_failing"}', value: 1 }
          - { labels: '{alertname="CallreelRecordingsSuspect",condition="recordings_suspect"}', value: 1 }
          - { labels: '{alertname="CallreelScansFailing",condition="scans_failing"}', value: 1 }
          - { labels: '{alertname="CallreelScansFailing",condition="scans_waiting"}', value: 1 }
          - { labels: '{alertname="CallreelRemovalPending",condition="removal_stuck"}', value: 1 }
          - { labels: '{alertname="CallreelRetentionSuspended",condition="retention_suspended"}', value: 1 }
          - { labels: '{alertname="CallreelCarrierFailing",condition="carrier_failing"}', value: 1 }
