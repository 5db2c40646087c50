# Each rule stays quiet while things are well or only briefly wrong, and then fires.
rule_files: [../../conf/prometheus/smbcharger.rules.yml]
evaluation_interval: 1m
tests:
  - input_series:
      - {series: 'smbcharger_up{instance="host"}', values: '1 1 0 1 0x9'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerDown, eval_time: 3m}
      - alertname: SmbchargerDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: host, severity: critical}
            exp_annotations:
              summary: "smbchargerd does not answer on host, so an outage would end without a shutdown."
  - input_series:
      - {series: 'smbcharger_last_update_timestamp_seconds{instance="host"}', values: '0+60x5 300x20'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerMetricsOld, eval_time: 9m}
      - alertname: SmbchargerMetricsOld
        eval_time: 13m
        exp_alerts:
          - exp_labels: {instance: host, severity: warning}
            exp_annotations:
              summary: "The battery metrics of host are old. Check smbcharger-metrics.timer."
  - input_series:
      - {series: 'smbcharger_stale{instance="host"}', values: '0 0 1 0 1x9'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerReadingsStale, eval_time: 3m}
      - alertname: SmbchargerReadingsStale
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: host, severity: critical}
            exp_annotations:
              summary: "No charger or pack answers on host. Run chargectl doctor."
  - input_series:
      - {series: 'smbcharger_on_battery{instance="cart"}', values: '1x9'}
      - {series: 'smbcharger_portable{instance="cart"}', values: '1x9'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerOnBattery, eval_time: 6m}
  - input_series:
      - {series: 'smbcharger_on_battery{instance="host"}', values: '0 0 1 0 1x9'}
      - {series: 'smbcharger_portable{instance="host"}', values: '0x13'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerOnBattery, eval_time: 2m}
      - alertname: SmbchargerOnBattery
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: host, severity: warning}
            exp_annotations:
              summary: "host has lost mains."
  - input_series:
      - {series: 'smbcharger_battery_low{instance="host"}', values: '0 0 1'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerBatteryLow, eval_time: 1m}
      - alertname: SmbchargerBatteryLow
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: host, severity: critical}
            exp_annotations:
              summary: "host is on battery and near a shutdown limit."
  - input_series:
      - {series: 'smbcharger_protected{instance="host"}', values: '0x60'}
      - {series: 'smbcharger_stale{instance="host"}', values: '1x20 0x40'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerNotProtected, eval_time: 30m}
      - alertname: SmbchargerNotProtected
        eval_time: 40m
        exp_alerts:
          - exp_labels: {instance: host, severity: warning}
            exp_annotations:
              summary: "host would not get through an outage safely. Run chargectl doctor."
  - input_series:
      - {series: 'smbcharger_alert{instance="host",id="failed",severity="critical"}', values: '_ _ 1'}
      - {series: 'smbcharger_alert{instance="host",id="other",severity="info"}', values: '1x3'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerAlert, eval_time: 1m}
      - alertname: SmbchargerAlert
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: host, id: failed, severity: critical}
            exp_annotations:
              summary: "host raises failed. See chargectl status."
  - input_series:
      - {series: 'smbcharger_alert{instance="host",id="imbalance",severity="warning"}', values: '1x20'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerWarning, eval_time: 9m}
      - alertname: SmbchargerWarning
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: host, id: imbalance, severity: warning}
            exp_annotations:
              summary: "host raises imbalance. See chargectl status."
  - input_series:
      - {series: 'smbcharger_charger_retries_total{instance="host",charger="left"}', values: '0+1x60 80+20x60'}
      - {series: 'smbcharger_charger_transfers_total{instance="host",charger="left"}', values: '0+100x121'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerBusErrors, eval_time: 60m}
      - alertname: SmbchargerBusErrors
        eval_time: 110m
        exp_alerts:
          - exp_labels: {instance: host, charger: left, severity: warning}
            exp_annotations:
              summary: "Over 5% of the transfers to left on host are repeated. Check the wiring."
  - input_series:
      - {series: 'smbcharger_battery_replace_earliest_timestamp_seconds{instance="host",battery="a"}', values: '7779600x200'}
    interval: 1m
    alert_rule_test:
      - {alertname: SmbchargerReplaceSoon, eval_time: 110m}
      - alertname: SmbchargerReplaceSoon
        eval_time: 130m
        exp_alerts:
          - exp_labels: {instance: host, battery: a, severity: info}
            exp_annotations:
              summary: "Pack a of host may be worn out within 90 days. See chargectl packs."
  # Pack b is swapped for one that was hot in its past.
  - input_series:
      - {series: 'smbcharger_battery_hot_seconds{instance="host",battery="a"}', values: '0+240x200'}
      - {series: 'smbcharger_battery_first_seen_timestamp_seconds{instance="host",battery="a"}', values: '5x200'}
      - {series: 'smbcharger_battery_hot_seconds{instance="host",battery="b"}', values: '0x10 900000x190'}
      - {series: 'smbcharger_battery_first_seen_timestamp_seconds{instance="host",battery="b"}', values: '5x10 1x190'}
    interval: 4m
    alert_rule_test:
      - {alertname: SmbchargerPackRunsHot, eval_time: 11h}
      - alertname: SmbchargerPackRunsHot
        eval_time: 13h
        exp_alerts:
          - exp_labels: {instance: host, battery: a, severity: info}
            exp_annotations:
              summary: "Pack a of host was hot for most of a day, which ages it. Improve its cooling."
