# For `promtool test rules`. Samples are a minute apart, and "a", "b" and so on are replicas.
rule_files: [../../deploy/prometheus/alerts.yml]

tests:
  - name: a replica that stays down, but not one that restarts, nor another job
    interval: 1m
    input_series:
      - {series: 'up{job="railexpress", instance="a"}', values: 1 0x9}
      - {series: 'up{job="railexpress", instance="b"}', values: 1 1 1 0 0 1x5}
      - {series: 'up{job="other", instance="c"}', values: 0x10}
    alert_rule_test:
      - {alertname: RailexpressDown, eval_time: 2m}
      - alertname: RailexpressDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: railexpress, instance: a}
            exp_annotations: {summary: "a is out of Prometheus's reach."}

  - name: no replica is scraped at all
    interval: 1m
    input_series:
      - {series: 'up{job="other", instance="c"}', values: 1x10}
    alert_rule_test:
      - alertname: RailexpressDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: railexpress}
            exp_annotations: {summary: "Every replica is out of Prometheus's reach."}

  - name: one replica loses the database, and another has a hiccup
    interval: 1m
    input_series:
      - {series: 'railexpress_database_up{job="railexpress", instance="a"}', values: 1 0 0 0 1}
      - {series: 'railexpress_database_up{job="railexpress", instance="b"}', values: 1 1 1 0 1}
    alert_rule_test:
      - alertname: RailexpressDatabaseAway
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: railexpress, instance: a}
            exp_annotations: {summary: "a cannot use its database, so it takes no bookings."}
      - {alertname: RailexpressDatabaseAway, eval_time: 4m}

  - name: one internal error, but not the callers' own faults, nor another job's errors
    interval: 1m
    input_series:
      - {series: 'grpc_server_handled_total{job="railexpress", instance="a", grpc_code="Internal"}', values: 0x4 1x25}
      - {series: 'grpc_server_handled_total{job="railexpress", instance="b", grpc_code="InvalidArgument"}', values: 0+9x30}
      - {series: 'grpc_server_handled_total{job="other", instance="c", grpc_code="Internal"}', values: 0+9x30}
    alert_rule_test:
      - alertname: RailexpressInternalErrors
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress, instance: a}
            exp_annotations: {summary: Calls to a have ended with INTERNAL.}
      - {alertname: RailexpressInternalErrors, eval_time: 25m}

  - name: shedding that lasts, but not a burst
    interval: 30s
    input_series:
      - {series: 'railexpress_calls_shed_total{job="railexpress", instance="a", limit="server"}', values: 0+1x40}
      - {series: 'railexpress_calls_shed_total{job="railexpress", instance="b", limit="server"}', values: 0+2x40}
      - {series: 'railexpress_calls_shed_total{job="railexpress", instance="a", limit="caller"}', values: 0+500x20 10000x20}
    alert_rule_test:
      - {alertname: RailexpressShedding, eval_time: 10m}
      - alertname: RailexpressShedding
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress, limit: server}
            exp_annotations: {summary: "Calls have been shed at the server's limit for 15 minutes."}

  - name: 2% of quotes are slow, but not 0.5%, nor one of a few, nor solves
    interval: 1m
    input_series:
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="a", grpc_method="Quote", le="0.25"}', values: 0+196x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="a", grpc_method="Quote", le="0.5"}', values: 0+200x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="a", grpc_method="Quote", le="+Inf"}', values: 0+200x20}
      - {series: 'grpc_server_handling_seconds_count{job="railexpress", instance="a", grpc_method="Quote"}', values: 0+200x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="b", grpc_method="Quote", le="0.25"}', values: 0+199x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="b", grpc_method="Quote", le="0.5"}', values: 0+200x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="b", grpc_method="Quote", le="+Inf"}', values: 0+200x20}
      - {series: 'grpc_server_handling_seconds_count{job="railexpress", instance="b", grpc_method="Quote"}', values: 0+200x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="b", grpc_method="Solve", le="0.5"}', values: 0+50x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="b", grpc_method="Solve", le="+Inf"}', values: 0+50x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="c", grpc_method="Quote", le="0.25"}', values: 0+2x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="c", grpc_method="Quote", le="0.5"}', values: 0+3x20}
      - {series: 'grpc_server_handling_seconds_bucket{job="railexpress", instance="c", grpc_method="Quote", le="+Inf"}', values: 0+3x20}
      - {series: 'grpc_server_handling_seconds_count{job="railexpress", instance="c", grpc_method="Quote"}', values: 0+3x20}
    alert_rule_test:
      - {alertname: RailexpressSlowQuotes, eval_time: 8m}
      - alertname: RailexpressSlowQuotes
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress, instance: a}
            exp_annotations: {summary: Over 1% of the quotes on a take more than 250 ms.}

  - name: a third worker dies, but not a second, nor those killed after a cancel
    interval: 1m
    input_series:
      - {series: 'railexpress_worker_restarts_total{job="railexpress", instance="a", cause="died"}', values: 0x34 1 2 2 2 2 3}
      - {series: 'railexpress_worker_restarts_total{job="railexpress", instance="b", cause="killed"}', values: 0+1x40}
    alert_rule_test:
      - {alertname: RailexpressWorkersDying, eval_time: 39m}
      - alertname: RailexpressWorkersDying
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress, instance: a, cause: died}
            exp_annotations: {summary: Workers of a keep dying.}

  - name: memory that stays high, but not one solve's peak
    interval: 1m
    input_series:
      - {series: 'process_resident_memory_bytes{job="railexpress", instance="a"}', values: 950x10}
      - {series: 'railexpress_memory_limit_bytes{job="railexpress", instance="a"}', values: 1000x10}
      - {series: 'process_resident_memory_bytes{job="railexpress", instance="b"}', values: 1700x5 1990x4}
      - {series: 'railexpress_memory_limit_bytes{job="railexpress", instance="b"}', values: 2000x10}
    alert_rule_test:
      - {alertname: RailexpressMemoryNearLimit, eval_time: 4m}
      - alertname: RailexpressMemoryNearLimit
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress, instance: a}
            exp_annotations: {summary: a uses 95% of its memory.}

  - name: a broken token file, but not a key that follows its certificate
    interval: 1m
    input_series:
      - {series: 'railexpress_credentials_valid{job="railexpress", instance="a", kind="tokens"}', values: 1 0x9}
      - {series: 'railexpress_credentials_valid{job="railexpress", instance="a", kind="certificates"}', values: 1 0 0 1x7}
    alert_rule_test:
      - {alertname: RailexpressCredentialsNotReloaded, eval_time: 2m}
      - alertname: RailexpressCredentialsNotReloaded
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: railexpress, instance: a, kind: tokens}
            exp_annotations: {summary: "a cannot use its new tokens, and the old stay in force."}

  - name: a certificate passes 14 days at minute 5, and is renewed at minute 8
    interval: 1m
    input_series:
      - {series: 'railexpress_certificate_expiry_timestamp_seconds{job="railexpress", instance="a"}', values: 1209900x7 7776000}
    alert_rule_test:
      - {alertname: RailexpressCertificateExpiring, eval_time: 4m}
      - alertname: RailexpressCertificateExpiring
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress, instance: a}
            exp_annotations: {summary: The certificate of a has 14 days left.}
      - {alertname: RailexpressCertificateExpiring, eval_time: 8m}

  - name: refused tokens add up over the replicas, once the second has them too
    interval: 1m
    input_series:
      - {series: 'grpc_server_handled_total{job="railexpress", instance="a", grpc_code="Unauthenticated"}', values: 0+8x40}
      - {series: 'grpc_server_handled_total{job="railexpress", instance="b", grpc_code="Unauthenticated"}', values: 0x19 0+8x20}
      - {series: 'grpc_server_handled_total{job="railexpress", instance="a", grpc_code="OK"}', values: 0+900x40}
    alert_rule_test:
      - {alertname: RailexpressTokensRefused, eval_time: 19m}
      - alertname: RailexpressTokensRefused
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress}
            exp_annotations: {summary: 16 calls a minute have no valid token.}

  - name: two replicas give one alert about the timetable, until the next is published
    interval: 1m
    input_series:
      - {series: 'railexpress_timetable_left_hours{job="railexpress", instance="a"}', values: 20x20 68x20}
      - {series: 'railexpress_timetable_left_hours{job="railexpress", instance="b"}', values: 20x20 68x20}
    alert_rule_test:
      - alertname: RailexpressTimetableRunningOut
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress}
            exp_annotations: {summary: "A ledger's timetable ends in 20 hours."}
      - {alertname: RailexpressTimetableRunningOut, eval_time: 40m}

  - name: stranded bookings count once, and the alert outlasts a replica
    interval: 1m
    input_series:
      - {series: 'railexpress_bookings{job="railexpress", instance="a", state="stranded"}', values: 0x11 3x20}
      - {series: 'railexpress_bookings{job="railexpress", instance="b", state="stranded"}', values: 0x11 3x12 stale}
      - {series: 'railexpress_bookings{job="railexpress", instance="a", state="booked"}', values: 500x32}
    alert_rule_test:
      - {alertname: RailexpressBookingsStranded, eval_time: 11m}
      - alertname: RailexpressBookingsStranded
        eval_time: 23m
        exp_alerts: &stranded
          - exp_labels: {severity: critical, job: railexpress}
            exp_annotations: {summary: "Bookings without a train: 3."}
      - {alertname: RailexpressBookingsStranded, eval_time: 27m, exp_alerts: *stranded}

  - name: the database's size counts once, and the alert ends when space is given back
    interval: 1m
    input_series:
      - {series: 'railexpress_database_size_bytes{job="railexpress", instance="a"}', values: 6442450944x39 11811160064x39 1073741824x9}
      - {series: 'railexpress_database_size_bytes{job="railexpress", instance="b"}', values: 6442450944x39 11811160064x39 1073741824x9}
    alert_rule_test:
      - {alertname: RailexpressDatabaseLarge, eval_time: 39m}
      - {alertname: RailexpressDatabaseLarge, eval_time: 60m}
      - alertname: RailexpressDatabaseLarge
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress}
            exp_annotations: {summary: The database takes 11GiB.}
      - {alertname: RailexpressDatabaseLarge, eval_time: 85m}

  - name: a feed that stops gives one alert until its next snapshot, and a short gap or no feed gives none
    interval: 1m
    input_series:
      - {series: 'railexpress_realtime_age_seconds{job="railexpress", instance="a"}', values: _x5 30+60x7 30x6 60+60x14 30x5}
      - {series: 'railexpress_realtime_age_seconds{job="railexpress", instance="b"}', values: _x5 30+60x7 30x6 60+60x14 30x5}
    alert_rule_test:
      - {alertname: RailexpressFeedStale, eval_time: 4m}
      - {alertname: RailexpressFeedStale, eval_time: 12m}
      - alertname: RailexpressFeedStale
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress}
            exp_annotations: {summary: "A real-time feed's last snapshot is 12m 0s old."}
      - {alertname: RailexpressFeedStale, eval_time: 36m}

  - name: unmatched trips give one alert if they are many and last, until a timetable is published
    interval: 1m
    input_series:
      - {series: 'railexpress_realtime_unmatched_ratio{job="railexpress", instance="a"}', values: 0.1x19 1x4 0.1x4 0.75x19 0x5}
      - {series: 'railexpress_realtime_unmatched_ratio{job="railexpress", instance="b"}', values: 0.1x19 1x4 0.1x4 0.75x19 0x5}
    alert_rule_test:
      - {alertname: RailexpressFeedUnmatched, eval_time: 19m}
      - {alertname: RailexpressFeedUnmatched, eval_time: 24m}
      - alertname: RailexpressFeedUnmatched
        eval_time: 46m
        exp_alerts:
          - exp_labels: {severity: warning, job: railexpress}
            exp_annotations: {summary: "75% of a real-time feed's trips match no run."}
      - {alertname: RailexpressFeedUnmatched, eval_time: 51m}
