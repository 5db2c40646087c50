public_inc = include_directories('../include')
private_inc = include_directories('.')

# Everything but the system calls, which tests replace with a simulator.
libsmbcharger_core = static_library(
  'smbcharger-core',
  files(
    'batteries/cells.c',
    'batteries/failure.c',
  'batteries/gauges.c',
    'batteries/sbs.c',
    'batteries/sbs_decode.c',
    'batteries/ti/access.c',
    'batteries/ti/bq28z610.c',
    'batteries/ti/bq40z50.c',
    'batteries/ti/decode.c',
    'batteries/ti/setup.c',
    'batteries/ti/ti.c',
    'bus/bus.c',
    'bus/device.c',
    'bus/mux.c',
    'bus/register.c',
    'bus/serial.c',
    'bus/transfer.c',
  'bus/vote.c',
    'charger.c',
    'chargers/bq257x/bq257x.c',
    'chargers/bq257x/chip.c',
    'chargers/bq257x/read.c',
    'chargers/bq257x/settings.c',
    'chargers/mm3538/fields.c',
    'chargers/mm3538/mm3538.c',
    'chargers/mm3538/read.c',
    'chargers/models.c',
    'chargers/none.c',
    'chargers/pmm240/pmm240.c',
    'chargers/pmm240/read.c',
    'chargers/pmm35/pmm35.c',
    'chargers/pmm35/read.c',
    'chargers/prx/broadcast.c',
    'chargers/prx/decode.c',
    'chargers/prx/frame.c',
    'chargers/prx/prx.c',
    'chargers/prx/settings.c',
    'chargers/prx/table.c',
    'chargers/sbs.c',
  'chargers/smart_charger.c',
    'control.c',
    'detect-probes.c',
    'detect.c',
    'dump-maps.c',
    'dump.c',
    'options.c',
    'quantity.c',
    'read.c',
    'readings.c',
    'sample.c',
    'setting.c',
    'setting_value.c',
  ),
  include_directories: [public_inc, private_inc],
  dependencies: util_dep,
  pic: true,
)
libsmbcharger_core_dep = declare_dependency(
  link_with: libsmbcharger_core,
  include_directories: public_inc,
  dependencies: util_dep,
)

version_script = meson.current_source_dir() / 'libsmbcharger.map'
libsmbcharger = shared_library(
  'smbcharger',
  'bus/os.c',
  link_whole: libsmbcharger_core,
  include_directories: [public_inc, private_inc],
  dependencies: [libi2c, util_dep],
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
