# run asks for these by name.
executable('floor', 'floor.c', dependencies: libsystemd, build_by_default: cmocka.found())
executable('crowd', 'crowd.c', dependencies: libsystemd, build_by_default: cmocka.found())
executable('year', 'year.c', dependencies: virtual_daemon_dep, build_by_default: cmocka.found())
executable('decade', 'decade.c', dependencies: virtual_daemon_dep, build_by_default: cmocka.found())
shared_module(
  'direct-bus',
  'direct-bus.c',
  name_prefix: '',
  dependencies: sim_core_dep,
  link_args: '-Wl,--exclude-libs=ALL',
  build_by_default: cmocka.found(),
)
shared_module('slow-disk', 'slow-disk.c', name_prefix: '', build_by_default: cmocka.found())
