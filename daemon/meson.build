daemon_inc = include_directories('.')

# Headers only: each user links either the shared library or its core.
smbcharger_headers_dep = libsmbcharger_dep.partial_dependency(compile_args: true, includes: true)

libdaemon_config = static_library(
  'daemon-config',
  'base/words.c',
  'config/charger.c',
  'config/command.c',
  'config/config.c',
  'config/conflicts.c',
  'config/levels.c',
  'config/layers.c',
  'config/merge.c',
  'config/mistakes.c',
  'config/model-keys.c',
  'config/node.c',
  'config/normalize.c',
  'config/scanner.c',
  'config/sections.c',
  'config/values.c',
  'config/zones.c',
  'model/catalogue.c',
  'model/cautions.c',
  'model/config.c',
  'model/exchange.c',
  'model/request.c',
  'model/saved.c',
  'model/setting_rules.c',
  'model/terms.c',
  dependencies: [libconfig, smbcharger_headers_dep, util_dep],
)
config_dep = declare_dependency(
  link_with: libdaemon_config,
  include_directories: daemon_inc,
  dependencies: [smbcharger_headers_dep, util_dep],
)

subdir('outputs/nut')
subdir('outputs/upower')
subdir('policy')

# No threads, D-Bus, files or clock: the scenario runner links this with its own.
libdaemon_core = static_library(
  'daemon-core',
  policy_sources,
  'device/controls.c',
  'device/device.c',
  'device/relay.c',
  'device/settings.c',
  'device/unread.c',
  'engine/engine.c',
  'engine/oneshot.c',
  'engine/turns.c',
  'format/cautions.c',
  'format/event_log.c',
  'format/history.c',
  'format/journal.c',
  'format/journal_errand.c',
  'format/life.c',
  'format/maintenance.c',
  'format/self_test.c',
  'format/status.c',
  'format/origins.c',
  'format/summary.c',
  'format/values.c',
  'outputs/records/output.c',
  'records/entries.c',
  'records/history_file.c',
  'records/outage_file.c',
  'records/outage_log.c',
  'records/pack_answers.c',
  'records/pack_file.c',
  'records/pack_log.c',
  'records/records.c',
  'service/hibernation.c',
  'service/poweroff.c',
  'service/service.c',
  'state/decode.c',
  'state/encode.c',
  'state/store.c',
  include_directories: top_inc,
  dependencies: [config_dep, jansson],
)
daemon_core_dep = declare_dependency(link_with: libdaemon_core, dependencies: [config_dep, forecast_dep, jansson])

# What the core needs of the system.
daemon_system_sources = files('base/clock.c', 'base/errand.c', 'base/file.c', 'base/log.c', 'base/persistence.c', 'base/thread.c')

smbchargerd = executable(
  'smbchargerd',
  daemon_system_sources,
  nut_sources,
  upower_sources,
  'base/runnable.c',
  'engine/drive.c',
  'engine/worker.c',
  'main.c',
  'outputs/dbus/calls.c',
  'outputs/dbus/connection.c',
  'outputs/dbus/consent.c',
  'outputs/dbus/methods.c',
  'outputs/dbus/objects.c',
  'outputs/dbus/peers.c',
  'outputs/dbus/records.c',
  'outputs/dbus/reply.c',
  'outputs/dbus/waiters.c',
  'outputs/systemd/sleep.c',
  'outputs/systemd/targets.c',
  'service/command_environment.c',
  'service/loop.c',
  'service/reload.c',
  'service/requests.c',
  'service/workers.c',
  'tasks/detect.c',
  'tasks/dump.c',
  'tasks/gauge.c',
  include_directories: top_inc,
  dependencies: [daemon_core_dep, libsmbcharger_dep, libsystemd, threads],
  install: true,
  install_dir: get_option('sbindir'),
)
