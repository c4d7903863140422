# Each alert has a section of its name in docs/how-to/respond-to-alerts.md.
groups:
  - name: railexpress-servers
    rules:
      - alert: RailexpressDown
        expr: up{job="railexpress"} == 0 or absent(up{job="railexpress"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ or $labels.instance "Every replica" }} is out of Prometheus''s reach.'

      - alert: RailexpressDatabaseAway
        expr: railexpress_database_up{job="railexpress"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its database, so it takes no bookings."

      - alert: RailexpressInternalErrors
        expr: |
          sum by (job, instance) (increase(grpc_server_handled_total{job="railexpress", grpc_code="Internal"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Calls to {{ $labels.instance }} have ended with INTERNAL."

      # No share of all calls, in which quotes would hide that every solve is shed.
      - alert: RailexpressShedding
        expr: sum by (job, limit) (rate(railexpress_calls_shed_total{job="railexpress"}[2m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Calls have been shed at the {{ $labels.limit }}'s limit for 15 minutes."

      # Among a handful of quotes, the 99th percentile is just the slowest.
      - alert: RailexpressSlowQuotes
        expr: |
          histogram_quantile(0.99, sum by (job, instance, le) (
            rate(grpc_server_handling_seconds_bucket{job="railexpress", grpc_method="Quote"}[5m])
          )) > 0.25
          and on (job, instance)
          increase(grpc_server_handling_seconds_count{job="railexpress", grpc_method="Quote"}[5m]) >= 100
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the quotes on {{ $labels.instance }} take more than 250 ms."

      - alert: RailexpressWorkersDying
        expr: increase(railexpress_worker_restarts_total{job="railexpress", cause="died"}[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "Workers of {{ $labels.instance }} keep dying."

      - alert: RailexpressMemoryNearLimit
        expr: process_resident_memory_bytes{job="railexpress"} / railexpress_memory_limit_bytes > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its memory."

  - name: railexpress-access
    rules:
      - alert: RailexpressCredentialsNotReloaded
        expr: railexpress_credentials_valid{job="railexpress"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its new {{ $labels.kind }}, and the old stay in force."

      - alert: RailexpressCertificateExpiring
        expr: (railexpress_certificate_expiry_timestamp_seconds{job="railexpress"} - time()) / 86400 < 14
        labels: {severity: warning}
        annotations:
          summary: 'The certificate of {{ $labels.instance }} has {{ $value | printf "%.0f" }} days left.'

      - alert: RailexpressTokensRefused
        expr: sum by (job) (rate(grpc_server_handled_total{job="railexpress", grpc_code="Unauthenticated"}[5m])) * 60 > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: '{{ $value | printf "%.0f" }} calls a minute have no valid token.'

  # Every replica reports these gauges alike. A sum would count them twice, and no aggregation would alert twice.
  - name: railexpress-ledger
    rules:
      - alert: RailexpressTimetableRunningOut
        expr: min by (job) (railexpress_timetable_left_hours{job="railexpress"}) < 24
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: 'A ledger''s timetable ends in {{ $value | printf "%.0f" }} hours.'

      - alert: RailexpressBookingsStranded
        expr: max by (job) (railexpress_bookings{job="railexpress", state="stranded"}) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Bookings without a train: {{ $value }}."

      - alert: RailexpressFeedStale
        expr: max by (job) (railexpress_realtime_age_seconds{job="railexpress"}) > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A real-time feed's last snapshot is {{ $value | humanizeDuration }} old."

      # A feed that also covers buses or other operators never matches in full, so set the limit above its usual share.
      - alert: RailexpressFeedUnmatched
        expr: max by (job) (railexpress_realtime_unmatched_ratio{job="railexpress"}) > 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of a real-time feed's trips match no run."

      # No replica can see PostgreSQL's disk, so set the limit to about half of yours.
      - alert: RailexpressDatabaseLarge
        expr: max by (job) (railexpress_database_size_bytes{job="railexpress"}) > 10 * 2^30
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The database takes {{ $value | humanize1024 }}B."
