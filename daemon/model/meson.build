libdaemon_model = static_library(
  'daemon-model',
  '../base/words.c',
  'config.c',
  'exchange.c',
  'request.c',
  'saved.c',
  include_directories: daemon_inc,
  dependencies: [smbcharger_headers_dep, util_dep],
)
