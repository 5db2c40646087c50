# Alert rules for the metrics of "chargectl metrics". Name this file under rule_files in prometheus.yml.
groups:
  - name: smbcharger
    rules:
      - alert: SmbchargerDown
        expr: smbcharger_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "smbchargerd does not answer on {{ $labels.instance }}, so an outage would end without a shutdown."

      # The collector goes on serving the last file after the timer has stopped.
      - alert: SmbchargerMetricsOld
        expr: time() - smbcharger_last_update_timestamp_seconds > 300
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The battery metrics of {{ $labels.instance }} are old. Check smbcharger-metrics.timer."

      - alert: SmbchargerReadingsStale
        expr: smbcharger_stale == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No charger or pack answers on {{ $labels.instance }}. Run chargectl doctor."

      - alert: SmbchargerOnBattery
        expr: smbcharger_on_battery == 1 unless smbcharger_portable == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost mains."

      - alert: SmbchargerBatteryLow
        expr: smbcharger_battery_low == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is on battery and near a shutdown limit."

      - alert: SmbchargerNotProtected
        expr: smbcharger_protected == 0 unless smbcharger_stale == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} would not get through an outage safely. Run chargectl doctor."

      # The daemon's own alerts, such as a worn pack or a charger fault, with their own severity.
      - alert: SmbchargerAlert
        expr: smbcharger_alert{severity="critical"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} raises {{ $labels.id }}. See chargectl status."

      - alert: SmbchargerWarning
        expr: smbcharger_alert{severity="warning"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} raises {{ $labels.id }}. See chargectl status."

      - alert: SmbchargerBusErrors
        expr: rate(smbcharger_charger_retries_total[15m]) / rate(smbcharger_charger_transfers_total[15m]) > 0.05
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the transfers to {{ $labels.charger }} on {{ $labels.instance }} are repeated. Check the wiring."

      # For a fleet that orders packs centrally, whatever each machine's health.notice says.
      - alert: SmbchargerReplaceSoon
        expr: smbcharger_battery_replace_earliest_timestamp_seconds - time() < 90 * 86400
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "Pack {{ $labels.battery }} of {{ $labels.instance }} may be worn out within 90 days. See chargectl packs."

      - alert: SmbchargerPackRunsHot
        expr: delta(smbcharger_battery_hot_seconds[1d]) > 12 * 3600 and delta(smbcharger_battery_first_seen_timestamp_seconds[1d]) == 0
        labels: {severity: info}
        annotations:
          summary: "Pack {{ $labels.battery }} of {{ $labels.instance }} was hot for most of a day, which ages it. Improve its cooling."
