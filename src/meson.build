public_inc = include_directories('../include')
private_inc = include_directories('.')

# The one list of models: NAME stands for `model_NAME`, with the files below chargers/ that no line above has.
charger_models = {
  'pmm35': ['pmm35/pmm35.c', 'pmm35/pins.c', 'pmm35/inspect.c', 'pmm35/read.c'],
  'bq25710': ['bq257x/bq25710.c', 'bq257x/bq257x.c'],
  'bq25730': ['bq257x/bq25730.c'],
  'bq25713': ['bq257x/bq25713.c'],
  'bq25713b': [],
  'bq25703a': [],
  'bq24780s': ['bq247x/bq24780s.c'],
  'bq24725a': ['bq247x/bq24725a.c'],
  'bq24735': [],
  'ltc1760': ['manager/ltc1760.c', 'manager/manager.c'],
  'sbs_manager': [],
  'pmm240': ['pmm240/pmm240.c', 'pmm240/pins.c', 'pmm240/read.c'],
  'prx': ['prx/prx.c', 'prx/pins.c', 'prx/broadcast.c', 'prx/cells.c', 'prx/charging.c', 'prx/decode.c', 'prx/frame.c', 'prx/inspect.c', 'prx/settings.c', 'prx/table.c'],
  'mm3538': ['mm3538/mm3538.c', 'mm3538/pins.c', 'mm3538/fields.c', 'mm3538/read.c'],
  'sbs': ['standard/sbs.c', 'standard/smart-charger.c'],
  'none': ['none.c'],
}

# Likewise for `gauge_NAME` below batteries/. The first is the default.
gauges = {
  'sbs': ['sbs/sbs.c', 'sbs/decode.c', 'sbs/inspect.c'],
  'bq40z50': ['ti/bq40z50.c', 'ti/access.c', 'ti/decode.c', 'ti/learning.c', 'ti/setup.c', 'ti/ti.c'],
  'bq28z610': ['ti/bq28z610.c'],
}

library_sources = files(
  'values/quantity.c',
  'values/readings.c',
  'values/sample.c',
  'bus/bus.c',
  'bus/device.c',
  'bus/find.c',
  'bus/line.c',
  'bus/mux.c',
  'bus/register.c',
  'bus/selector.c',
  'bus/serial.c',
  'bus/transfer.c',
  'bus/vote.c',
  'driver/asleep.c',
  'driver/dump.c',
  'driver/field.c',
  'driver/option.c',
  'driver/probe.c',
  'driver/run.c',
  'driver/table-settings.c',
  'driver/table.c',
  'batteries/cells.c',
  'batteries/charge-timer.c',
  'batteries/failure.c',
  'core/charger.c',
  'core/control.c',
  'core/detect.c',
  'core/dump.c',
  'core/options.c',
  'core/pins.c',
  'core/read.c',
  'core/registry.c',
  'core/setting-value.c',
  'core/setting.c',
)
registered = configuration_data()
foreach list : [['EACH_MODEL(X)', 'chargers', charger_models], ['EACH_GAUGE(X)', 'batteries', gauges]]
  entries = ''
  foreach name, sources : list[2]
    entries += ' X(@0@)'.format(name)
    foreach source : sources
      library_sources += files(list[1] / source)
    endforeach
  endforeach
  registered.set(list[0], entries)
endforeach
configure_file(output: 'registered.h', configuration: registered)

# Everything but the system calls, which tests replace with a simulator.
libsmbcharger_core = static_library(
  'smbcharger-core',
  library_sources,
  include_directories: [public_inc, private_inc],
  dependencies: [threads, util_dep],
  pic: true,
)
libsmbcharger_core_dep = declare_dependency(
  link_with: libsmbcharger_core,
  include_directories: public_inc,
  dependencies: [threads, util_dep],
)

version_script = meson.current_source_dir() / 'libsmbcharger.map'
libsmbcharger = shared_library(
  'smbcharger',
  'bus/os-gpio.c',
  'bus/os.c',
  link_whole: libsmbcharger_core,
  include_directories: [public_inc, private_inc],
  dependencies: [libi2c, threads, util_dep],
  link_args: '-Wl,--version-script=' + version_script,
  link_depends: version_script,
  # The version of the ABI, which does not follow releases.
  version: '0.1.0',
  install: true,
)
libsmbcharger_dep = declare_dependency(link_with: libsmbcharger, include_directories: public_inc)

install_subdir('../include/smbcharger', install_dir: get_option('includedir'))
import('pkgconfig').generate(
  libsmbcharger,
  name: 'smbcharger',
  description: 'Smart batteries and their chargers on a Linux I2C or SMBus adapter',
)

library_example = executable('read-battery', 'example/read-battery.c', dependencies: libsmbcharger_dep)
install_data('example/read-battery.c', install_dir: get_option('datadir') / 'doc/smbcharger/examples')
