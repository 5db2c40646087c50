sim_inc = include_directories('.')

# The one list of models: NAME stands for `sim_NAME`, with the files below models/ that no line above has.
sim_models = {
  'pmm35': ['pmm35.c', 'pmm35-pins.c', 'pmm35-registers.c'],
  'pmm240': ['pmm240.c'],
  'prx': ['prx.c', 'prx-leds.c', 'prx-serial.c', 'prx-table.c'],
  'mm3538': ['mm3538.c'],
  'sbs_charger': ['sbs-charger.c'],
  'silent_charger': ['unwired.c'],
  'lookalike': ['lookalike.c'],
  'bq25710': ['bq257x0.c', 'bq257x0-adc.c', 'bq257x0-bus.c', 'bq257x0-registers.c', 'setpoint-judge.c'],
  'bq25730': [],
  'bq25713': [],
  'bq25713b': [],
  'bq25703a': [],
  'bq24780s': ['bq247xx.c'],
  'bq24725a': [],
  'bq24735': [],
  'ltc1760': ['sbs-manager.c'],
  'sbs_manager': [],
  'sbs_pack': ['sbs-pack.c', 'sbs-file.c', 'sbs-words.c'],
  'bq40z50': ['bq40z50.c', 'ti-gauge.c', 'ti-gauge-flash.c', 'ti-gauge-learning.c', 'ti-gauge-results.c'],
  'bq28z610': ['bq28z610.c'],
  'dumb_pack': [],
}
model_entries = ''
model_sources = []
foreach name, sources : sim_models
  model_entries += ' X(@0@)'.format(name)
  foreach source : sources
    model_sources += files('models' / source)
  endforeach
endforeach
configure_file(output: 'sim-registered.h', configuration: {'EACH_SIM_MODEL(X)': model_entries})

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
    'core/gpio-dev.c',
    'core/gpio-orders.c',
    'core/gpio.c',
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
    'models/pca954x.c',
    'models/table.c',
  ),
  model_sources,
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
  # It is loaded into programs without a sanitizer too.
  preload_dir = get_option('libdir') / 'smbcharger'
  gpio_preload = shared_module(
    'gpio-preload',
    'program/gpio-preload.c',
    name_prefix: '',
    c_args: cc.get_supported_arguments('-fno-sanitize=all'),
    dependencies: dependency('dl'),
    override_options: ['b_sanitize=none'],
    install: true,
    install_dir: preload_dir,
  )
  smbcharger_sim = executable(
    'smbcharger-sim',
    files(
      'program/calls.c',
      'program/children.c',
      'program/chips.c',
      'program/control.c',
      'program/main.c',
      'program/nodes.c',
      'program/ports.c',
      'program/session.c',
    ),
    c_args: ['-DPRELOAD_DIR="@0@"'.format(prefix / preload_dir), '-DBINDIR="@0@"'.format(bindir)],
    link_depends: gpio_preload,
    dependencies: [sim_core_dep, umockdev, gio],
    install: true,
  )
  install_subdir('worlds', install_dir: get_option('datadir') / 'smbcharger')
  install_man('../man/smbcharger-sim.1')
else
  smbcharger_sim = disabler()
endif
