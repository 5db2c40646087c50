nut_protocol_sources = files('protocol.c')
nut_sources = [nut_protocol_sources, files('commands.c', 'files.c', 'listen.c', 'server.c', 'variables.c')]

nut_launcher = executable(
  'smbcharger',
  'files.c',
  'folders.c',
  'launcher.c',
  include_directories: [top_inc, daemon_inc],
  dependencies: [libsystemd, util_dep],
  install: true,
  install_dir: get_option('nut_driver_dir'),
)
