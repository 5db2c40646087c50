util_inc = include_directories('..')

libutil = static_library(
  'smbcharger-util',
  'adapter-match.c',
  'adapter.c',
  'environment.c',
  'hex.c',
  'replace.c',
  'text-file.c',
  'text.c',
  'utf8.c',
  include_directories: util_inc,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

util_dep = declare_dependency(link_with: libutil, include_directories: util_inc)

# Without errno, a square root is one instruction on most processors, and the daemon need not load libm.
forecast_dep = declare_dependency(
  link_with: static_library(
    'smbcharger-forecast',
    'forecast.c',
    c_args: cc.get_supported_arguments('-fno-math-errno'),
    include_directories: util_inc,
  ),
  dependencies: libm,
)
