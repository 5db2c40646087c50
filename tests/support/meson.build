# Compiled into each test, so that the order of libraries on the link line does not matter.
sim_os_dep = declare_dependency(
  sources: files('sim_os.c'),
  include_directories: [include_directories('.'), private_inc],
  dependencies: [libsmbcharger_core_dep, sim_core_dep],
)
