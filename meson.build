project(
  'smbcharger',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  # systemd, D-Bus and polkit look for the shutdown hook and the policies below /usr only.
  default_options: ['prefix=/usr', 'c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  cc.get_supported_arguments(
    '-Wformat=2',
    '-Wimplicit-fallthrough',
    '-Wmissing-prototypes',
    '-Wpointer-arith',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
    # Callbacks have fixed signatures, and messages are cut to fit on purpose.
    '-Wno-unused-parameter',
    '-Wno-format-truncation',
  ),
  language: 'c',
)

# The fuzzers are guided by the coverage of all the code that they reach.
if get_option('fuzzers') and cc.get_id() == 'clang'
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
  add_project_link_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

prefix = get_option('prefix')
bindir = prefix / get_option('bindir')
sbindir = prefix / get_option('sbindir')
datadir = prefix / get_option('datadir')
sysconfdir = prefix / get_option('sysconfdir')
systemd_dir = prefix / get_option('systemd_dir')
if prefix != '/usr'
  message('With this prefix, link the shutdown hook and the policies into /usr: see docs/guides/from-source.md')
endif

build_config = configuration_data()
build_config.set_quoted('PROJECT_VERSION', meson.project_version())
build_config.set_quoted('DEFAULT_CONFIG_FILE', sysconfdir / 'smbcharger/smbcharger.conf')
build_config.set_quoted('DAEMON_PATH', sbindir / 'smbchargerd')
# systemd makes these two for the unit, whatever the prefix.
build_config.set_quoted('DEFAULT_STATE_DIR', '/var/lib/smbcharger')
build_config.set_quoted('DEFAULT_RUNTIME_DIR', '/run/smbcharger')
configure_file(output: 'build-config.h', configuration: build_config)
top_inc = include_directories('.')

libi2c = cc.find_library('i2c', has_headers: 'i2c/smbus.h')
libm = cc.find_library('m', required: false)
threads = dependency('threads')
libsystemd = dependency('libsystemd', version: '>= 247')
libconfig = dependency('libconfig', version: '>= 1.5')
jansson = dependency('jansson', version: '>= 2.13')
cmocka = dependency('cmocka', required: get_option('tests'))

subdir('src/util')
subdir('src')
subdir('daemon')
subdir('cli')
subdir('sim')
subdir('clients')
subdir('conf')
subdir('systemd')
subdir('man')
alias_target('programs', libsmbcharger, smbchargerd, nut_launcher, chargectl, smbcharger_sim)

subdir('tests/support')
if cmocka.found()
  subdir('tests')
endif
subdir('tests/bench')
subdir('tests/kernel')
