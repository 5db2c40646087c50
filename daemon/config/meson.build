libdaemon_config = static_library(
  'daemon-config',
  'charger.c',
  'command.c',
  'config.c',
  'conflicts.c',
  'mistakes.c',
  'model-keys.c',
  'node.c',
  'normalize.c',
  'scanner.c',
  'sections.c',
  'zones.c',
  include_directories: daemon_inc,
  dependencies: [libconfig, smbcharger_headers_dep, util_dep],
)

config_dep = declare_dependency(
  link_with: [libdaemon_config, libdaemon_model],
  include_directories: daemon_inc,
  dependencies: [smbcharger_headers_dep, util_dep],
)
