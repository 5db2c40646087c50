subdir('config')
subdir('nut')
subdir('policy')

# No threads, D-Bus, files or clock: the scenario runner links this with its own.
libdaemon_core = static_library(
  'daemon-core',
  policy_sources,
  files(
    'device/controls.c',
    'device/device.c',
    'device/exchange.c',
    'device/relay.c',
    'device/settings.c',
  'device/unread.c',
    'engine.c',
    'oneshot.c',
    'report/event_log.c',
    'report/history.c',
    'report/maintenance.c',
    'report/status.c',
    'report/summary.c',
    'report/values.c',
    'state/decode.c',
    'state/encode.c',
    'state/saved.c',
    'state/store.c',
  ),
  dependencies: [config_dep, jansson],
)
daemon_core_dep = declare_dependency(link_with: libdaemon_core, dependencies: [config_dep, jansson])

# What the core needs of the system.
daemon_system_sources = files('clock.c', 'log.c', 'state/file.c')

smbchargerd = executable(
  'smbchargerd',
  daemon_system_sources,
  nut_sources,
  files(
    'dbus/consent.c',
    'dbus/gauge.c',
    'dbus/methods.c',
    'dbus/objects.c',
    'dbus/peers.c',
    'dbus/reply.c',
    'dbus/service.c',
    'dbus/waiters.c',
    'detect.c',
    'dump.c',
    'lifecycle.c',
    'main.c',
    'manager.c',
    'poweroff.c',
    'runnable.c',
    'targets.c',
    'tasks.c',
    'worker.c',
  ),
  include_directories: top_inc,
  dependencies: [daemon_core_dep, libsmbcharger_dep, libsystemd, threads],
  install: true,
  install_dir: get_option('sbindir'),
)
