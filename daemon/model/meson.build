libdaemon_model = static_library(
  'daemon-model',
  '../base/words.c',
  'catalogue.c',
  'config.c',
  'exchange.c',
  'request.c',
  'saved.c',
  'setting_rules.c',
  'terms.c',
  include_directories: daemon_inc,
  dependencies: [smbcharger_headers_dep, util_dep],
)
