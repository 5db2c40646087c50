chargectl_sources = files(
  'arguments.c',
  'calibration.c',
  'chart.c',
  'check.c',
  'client.c',
  'command.c',
  'display.c',
  'doctor-bus.c',
  'doctor-status.c',
  'doctor-system.c',
  'feed.c',
  'fields.c',
  'gauge-backup.c',
  'gauge-broadcast.c',
  'gauge-flash.c',
  'gauge-key.c',
  'metrics.c',
  'plan-mm3538.c',
  'plan-pmm240.c',
  'plan.c',
  'polkit-agent.c',
  'procedure.c',
  'protection.c',
  'replace-file.c',
  'screen.c',
  'table.c',
  'verb-calibration.c',
  'verb-complete.c',
  'verb-control.c',
  'verb-gauge.c',
  'verb-detect.c',
  'verb-doctor.c',
  'verb-dump.c',
  'verb-history.c',
  'verb-monitor.c',
  'verb-monitoring.c',
  'verb-plan.c',
  'verb-procedures.c',
  'verb-settings.c',
  'verb-status.c',
  'verb-watch.c',
  'verbs.c',
  'view-events.c',
  'view-history.c',
  'view-status.c',
  'view-tables.c',
  'view-watch.c',
)

# All that it needs of libsmbcharger. Loading the shared library and libi2c would slow down every query.
quantity_dep = declare_dependency(
  link_with: static_library('quantity', objects: libsmbcharger_core.extract_objects('quantity.c')),
  include_directories: public_inc,
)
chargectl_dependencies = [jansson, libm, quantity_dep, libsystemd, util_dep]

# Everything but main(), for the tests too.
chargectl_core_dep = declare_dependency(
  link_with: static_library(
    'chargectl-core',
    chargectl_sources,
    include_directories: top_inc,
    dependencies: chargectl_dependencies,
  ),
  include_directories: [include_directories('.'), top_inc],
  dependencies: chargectl_dependencies,
)

chargectl = executable('chargectl', 'main.c', dependencies: chargectl_core_dep, install: true)

install_data('../conf/status.schema.json', install_dir: get_option('datadir') / 'smbcharger')
install_data('../conf/prometheus/smbcharger.rules.yml', install_dir: get_option('datadir') / 'smbcharger/prometheus')
install_data(
  '../conf/completion/chargectl.bash',
  rename: 'chargectl',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
install_data('../conf/completion/_chargectl', install_dir: get_option('datadir') / 'zsh/site-functions')
install_man('../man/chargectl.1')
