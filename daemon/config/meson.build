config_inc = include_directories('..')

# Headers only: each user links either the shared library or its core.
smbcharger_headers_dep = libsmbcharger_dep.partial_dependency(compile_args: true, includes: true)

libdaemon_config = static_library(
  'daemon-config',
  'charger.c',
  'config.c',
  'conflicts.c',
  'mistakes.c',
  'model-keys.c',
  'node.c',
  'normalize.c',
  'scanner.c',
  'sections.c',
  'supply.c',
  'zones.c',
  include_directories: config_inc,
  dependencies: [libconfig, smbcharger_headers_dep, util_dep],
)

config_dep = declare_dependency(
  link_with: libdaemon_config,
  include_directories: config_inc,
  dependencies: [smbcharger_headers_dep, util_dep],
)
