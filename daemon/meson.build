subdir('config')

# No threads, D-Bus, files or clock: the scenario runner links this with its own.
libdaemon_core = static_library(
  'daemon-core',
  files(
    'device/controls.c',
    'device/device.c',
    'device/exchange.c',
    'device/settings.c',
    'engine.c',
    'oneshot.c',
    'policy/alerts.c',
    'policy/balance.c',
    'policy/charge_limit.c',
    'policy/charge_timer.c',
    'policy/commands.c',
    'policy/cto_reset.c',
    'policy/discharge.c',
    'policy/energy.c',
    'policy/event.c',
    'policy/explain.c',
    'policy/health.c',
    'policy/last_act.c',
    'policy/packs.c',
    'policy/policy.c',
    'policy/power.c',
    'policy/procedure.c',
    'policy/self_test.c',
    'policy/ship.c',
    'policy/shipping.c',
    'policy/shutdown.c',
    'policy/wanted.c',
    'policy/words.c',
    'report/event_log.c',
    'report/history.c',
    'report/maintenance.c',
    'report/status.c',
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
  files(
    'dbus/consent.c',
    'dbus/methods.c',
    'dbus/objects.c',
    'dbus/reply.c',
    'dbus/service.c',
    'dbus/waiters.c',
    'lifecycle.c',
    'main.c',
    'manager.c',
    'poweroff.c',
    'targets.c',
    'tasks.c',
    'worker.c',
  ),
  include_directories: top_inc,
  dependencies: [daemon_core_dep, libsmbcharger_dep, libsystemd, threads],
  install: true,
  install_dir: get_option('sbindir'),
)
