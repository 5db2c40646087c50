chargectl_sources = files(
  'arguments.c',
  'client.c',
  'command.c',
  'feed.c',
  'fields.c',
  'polkit-agent.c',
  'procedure.c',
  'screen.c',
  'table.c',
  'verb-control.c',
  'verb-monitor.c',
  'verb-procedures.c',
  'verb-settings.c',
  'verb-status.c',
  'verbs.c',
  'view-events.c',
  'view-status.c',
  'view-tables.c',
)
chargectl_dependencies = [jansson, libm, libsystemd, util_dep]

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
