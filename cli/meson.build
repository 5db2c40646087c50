chargectl_sources = files(
  'base/client.c',
  'base/command.c',
  'base/dates.c',
  'base/feed.c',
  'base/fields.c',
  'base/hook.c',
  'base/polkit-agent.c',
  'base/procedure.c',
  'base/protection.c',
  'base/replace-file.c',
  'base/results.c',
  'calibration/calibration.c',
  'doctor/bus.c',
  'doctor/doctor.c',
  'doctor/status.c',
  'doctor/system.c',
  'forecast/series.c',
  'forecast/sheet.c',
  'gauge/backup.c',
  'gauge/broadcast.c',
  'gauge/diff.c',
  'gauge/flash.c',
  'gauge/key.c',
  'gauge/known-maps.c',
  'gauge/learn.c',
  'gauge/load-map.c',
  'gauge/map.c',
  'gauge/parameters.c',
  'gauge/restore.c',
  'gauge/settings.c',
  'gauge/writes.c',
  'monitoring/check.c',
  'monitoring/hook-process.c',
  'monitoring/hooks.c',
  'monitoring/metrics.c',
  'plan/mm3538.c',
  'plan/plan.c',
  'plan/pmm240.c',
  'plan/pmm35.c',
  'term/display.c',
  'term/screen.c',
  'term/table.c',
  'verbs/arguments.c',
  'verbs/calibration.c',
  'verbs/complete.c',
  'verbs/control.c',
  'verbs/detect.c',
  'verbs/doctor.c',
  'verbs/dump.c',
  'verbs/forecast.c',
  'verbs/gauge.c',
  'verbs/history.c',
  'verbs/monitor.c',
  'verbs/monitoring.c',
  'verbs/plan.c',
  'verbs/procedures.c',
  'verbs/settings.c',
  'verbs/status.c',
  'verbs/verbs.c',
  'verbs/verify.c',
  'verbs/watch.c',
  'verify/checks.c',
  'views/chart.c',
  'views/csv.c',
  'views/events.c',
  'views/forecast.c',
  'views/history.c',
  'views/outages.c',
  'views/packs.c',
  'views/status.c',
  'views/tables.c',
  'views/watch.c',
)

chargectl_dependencies = [forecast_dep, jansson, libm, libsystemd, util_dep]

# Everything but main(), for the tests too.
chargectl_core_dep = declare_dependency(
  link_with: static_library(
    'chargectl-core',
    chargectl_sources,
    # All that it needs of libsmbcharger. Loading the shared library and libi2c would slow down every query.
    objects: libsmbcharger_core.extract_objects('values/quantity.c'),
    include_directories: [public_inc, top_inc],
    dependencies: chargectl_dependencies,
  ),
  include_directories: [include_directories('.'), public_inc, top_inc],
  dependencies: chargectl_dependencies,
)

chargectl = executable('chargectl', 'main.c', dependencies: chargectl_core_dep, install: true)

install_data('../conf/status.schema.json', install_dir: get_option('datadir') / 'smbcharger')
install_data('../conf/prometheus/smbcharger.rules.yml', install_dir: get_option('datadir') / 'smbcharger/prometheus')
install_data('../conf/grafana/smbcharger-fleet.json', install_dir: get_option('datadir') / 'smbcharger/grafana')
install_data(
  '../conf/completion/chargectl.bash',
  rename: 'chargectl',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
install_data('../conf/completion/_chargectl', install_dir: get_option('datadir') / 'zsh/site-functions')
install_man('../man/chargectl.1')
