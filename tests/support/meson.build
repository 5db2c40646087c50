# Compiled into each test, so that the order of libraries on the link line does not matter.
sim_os_dep = declare_dependency(
  sources: files('sim_gpio.c', 'sim_os.c'),
  include_directories: [include_directories('.'), private_inc],
  dependencies: [libsmbcharger_core_dep, sim_core_dep],
)

virtual_daemon_dep = declare_dependency(
  link_whole: static_library(
    'virtual-daemon',
    'virtual_daemon.c',
    '../scenario/queries.c',
    '../scenario/host.c',
    '../scenario/host-pins.c',
    include_directories: '../scenario',
    dependencies: [daemon_core_dep, sim_os_dep],
    build_by_default: false,
  ),
  include_directories: ['.', '../scenario'],
  dependencies: [daemon_core_dep, libsmbcharger_core_dep, sim_core_dep],
)
