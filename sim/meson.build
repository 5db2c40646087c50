sim_inc = include_directories('.')

sim_core = static_library(
  'sim-core',
  files(
    'core/adapters.c',
    'core/battery.c',
    'core/bus-orders.c',
    'core/cells.c',
    'core/crc8.c',
    'core/device-orders.c',
    'core/dump-file.c',
    'core/dump.c',
    'core/faults.c',
    'core/i2c-dev.c',
    'core/keys.c',
    'core/mains-and-load.c',
    'core/orders.c',
    'core/power.c',
    'core/register-target.c',
    'core/replay.c',
    'core/smbus-target.c',
    'core/state.c',
    'core/wire.c',
    'core/world.c',
    'models/bq257x0-adc.c',
    'models/bq257x0-bus.c',
    'models/bq257x0-registers.c',
    'models/bq257x0.c',
    'models/bq28z610.c',
    'models/bq40z50.c',
    'models/lookalike.c',
    'models/mm3538.c',
    'models/pca954x.c',
    'models/pmm240.c',
    'models/pmm35-registers.c',
    'models/pmm35.c',
    'models/prx-serial.c',
    'models/prx-table.c',
    'models/prx.c',
    'models/sbs-charger.c',
    'models/sbs-file.c',
    'models/sbs-pack.c',
    'models/sbs-words.c',
    'models/table.c',
    'models/ti-gauge-results.c',
    'models/ti-gauge.c',
    'models/unwired.c',
  ),
  dependencies: [jansson, libm],
)

# Users include "sim.h", or "sim/sim.h".
sim_core_dep = declare_dependency(
  link_with: sim_core,
  include_directories: [sim_inc, top_inc],
  dependencies: [jansson, libm],
)

umockdev = dependency('umockdev-1.0', version: '>= 0.16', required: get_option('simulator'))
gio = dependency('gio-unix-2.0', version: '>= 2.66', required: get_option('simulator'))

if umockdev.found() and gio.found()
  smbcharger_sim = executable(
    'smbcharger-sim',
    files(
      'program/calls.c',
      'program/children.c',
      'program/control.c',
      'program/main.c',
      'program/nodes.c',
      'program/ports.c',
      'program/session.c',
    ),
    dependencies: [sim_core_dep, umockdev, gio],
    install: true,
  )
  install_subdir('worlds', install_dir: get_option('datadir') / 'smbcharger')
  install_man('../man/smbcharger-sim.1')
else
  smbcharger_sim = disabler()
endif
