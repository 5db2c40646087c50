executable('bridge', 'bridge.c', dependencies: sim_core_dep, build_by_default: cmocka.found())
executable('probe', 'probe.c', include_directories: sim_inc, build_by_default: cmocka.found())
