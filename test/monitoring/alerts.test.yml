# For promtool: an hour of a sound PBX beside a sick one.
rule_files: [../../docs/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="callreel",instance="sound"}', values: 1x60 }
      - { series: 'up{job="callreel",instance="sick"}', values: 0x60 }
      - { series: 'callreel_link_up{instance="sound",link="ari"}', values: 1x58 0 1 }
      - { series: 'callreel_link_up{instance="sick",link="ari"}', values: 0x60 }
      - { series: 'callreel_merge_failed{instance="sound"}', values: 0x60 }
      - { series: 'callreel_merge_failed{instance="sick"}', values: 2x60 }
      - { series: 'callreel_merge_failed{instance="slow"}', values: 0x60 }
      - { series: 'callreel_merge_oldest_seconds{instance="sound"}', values: 3x60 }
      - { series: 'callreel_merge_oldest_seconds{instance="sick"}', values: 0+60x60 }
      - { series: 'callreel_merge_oldest_seconds{instance="slow"}', values: 0+60x60 }
      - { series: 'callreel_spool_size_bytes{instance="sound"}', values: 1000x60 }
      - { series: 'callreel_spool_size_bytes{instance="sick"}', values: 1000x60 }
      - { series: 'callreel_spool_free_bytes{instance="sound"}', values: 900-1x60 }
      - { series: 'callreel_spool_free_bytes{instance="sick"}', values: 900-10x60 }
      - { series: 'callreel_data_size_bytes{instance="sound"}', values: 10000x60 }
      - { series: 'callreel_data_free_bytes{instance="sound"}', values: 9000-1x60 }
      - { series: 'callreel_data_size_bytes{instance="sick"}', values: 10000x60 }
      - { series: 'callreel_data_free_bytes{instance="sick"}', values: 900x60 }
      - { series: 'callreel_data_size_bytes{instance="slow"}', values: 10000x60 }
      - { series: 'callreel_data_free_bytes{instance="slow"}', values: 9000-10x60 }
      - { series: 'callreel_storage_size_bytes{instance="sound"}', values: 10000x60 }
      - { series: 'callreel_storage_free_bytes{instance="sound"}', values: 9000-1x60 }
      - { series: 'callreel_storage_size_bytes{instance="sick"}', values: 10000x60 }
      - { series: 'callreel_storage_free_bytes{instance="sick"}', values: 900x60 }
      - { series: 'callreel_storage_size_bytes{instance="slow"}', values: 10000x60 }
      - { series: 'callreel_storage_free_bytes{instance="slow"}', values: 9000-10x60 }
      - { series: 'callreel_attempts_total{endpoint="good",delivery="delivered"}', values: 0+9x60 }
      - { series: 'callreel_attempts_total{endpoint="good",delivery="lost"}', values: 0+1x60 }
      - { series: 'callreel_attempts_total{endpoint="dead",delivery="lost"}', values: 0+1x60 }
      - { series: 'callreel_attempts_total{endpoint="dead",delivery="unknown"}', values: 0+9x60 }
      - { series: 'callreel_post_dial_delay_seconds_bucket{endpoint="slow",le="8"}', values: 0+8x60 }
      - { series: 'callreel_post_dial_delay_seconds_bucket{endpoint="slow",le="15"}', values: 0+10x60 }
      - { series: 'callreel_post_dial_delay_seconds_bucket{endpoint="slow",le="+Inf"}', values: 0+10x60 }
      - { series: 'callreel_post_dial_delay_seconds_count{endpoint="slow"}', values: 0+10x60 }
      - { series: 'callreel_removal_oldest_seconds{instance="sound"}', values: 1x60 }
      - { series: 'callreel_removal_oldest_seconds{instance="sick"}', values: 0+60x60 }
      - { series: 'callreel_other_storages{instance="sound"}', values: 0x60 }
      - { series: 'callreel_other_storages{instance="sick"}', values: 1x60 }
      - { series: 'callreel_webhook_oldest_seconds{instance="sound"}', values: 5x60 }
      - { series: 'callreel_webhook_oldest_seconds{instance="slow"}', values: 0+120x60 }
      - { series: 'callreel_webhooks_given_up{instance="sound"}', values: 0x60 }
      - { series: 'callreel_webhooks_given_up{instance="sick"}', values: 3x60 }
      - { series: 'callreel_trunk_calls{instance="sick",coverage="missed"}', values: 0x50 1x8 stale }
      - { series: 'callreel_checking_trunks{instance="sound"}', values: 1x57 0x2 }
      - { series: 'callreel_checking_trunks{instance="sick"}', values: 0x60 }
      - { series: 'callreel_rules_problem{instance="sound"}', values: 0x59 1 }
      - { series: 'callreel_rules_problem{instance="sick"}', values: 1x60 }
      - { series: 'callreel_unreached_attempts_total{endpoint="good",direction="outbound"}', values: 0+1x60 }
      - { series: 'callreel_unreached_attempts_total{endpoint="dead",direction="outbound"}', values: 0+1x60 }
      - {
          series: 'callreel_unreached_attempts_total{endpoint="once",direction="outbound"}',
          values: _x55 1x5,
        }
      - {
          series: 'callreel_unreached_attempts_total{endpoint="long-ago",direction="outbound"}',
          values: 1x60,
        }
      - series: 'callreel_unreached_attempts_total{endpoint="phone",direction="inbound",cause="unreachable"}'
        values: 0+1x60
      - { series: 'callreel_attempts_total{endpoint="phone",delivery="lost"}', values: 0+1x60 }
    promql_expr_test:
      - expr: count by (alertname, instance, endpoint) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - { labels: '{alertname="CallreelDown",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelLinkDown",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelMergeFailing",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelMergeBacklog",instance="slow"}', value: 1 }
          - { labels: '{alertname="CallreelSpoolFilling",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelDataDirFilling",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelDataDirFilling",instance="slow"}', value: 1 }
          - { labels: '{alertname="CallreelStorageFilling",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelStorageFilling",instance="slow"}', value: 1 }
          - { labels: '{alertname="CallreelRemovalPending",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelStorageChanged",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelWebhooksFailing",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelWebhooksFailing",instance="slow"}', value: 1 }
          - { labels: '{alertname="CallreelEndpointFailing",endpoint="dead"}', value: 1 }
          - { labels: '{alertname="CallreelSlowRinging",endpoint="slow"}', value: 1 }
          - { labels: '{alertname="CallreelCallsMissed"}', value: 1 }
          - { labels: '{alertname="CallreelNotWatching",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelRulesProblem",instance="sick"}', value: 1 }
          - { labels: '{alertname="CallreelCarrierDown",endpoint="dead"}', value: 1 }
          - { labels: '{alertname="CallreelCarrierDown",endpoint="once"}', value: 1 }
      - expr: count(ALERTS{alertname="CallreelCallsMissed"})
        eval_time: 45m
        exp_samples: []
