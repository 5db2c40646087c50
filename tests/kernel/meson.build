executable('bridge', 'bridge.c', dependencies: sim_core_dep, build_by_default: cmocka.found())
executable('probe', 'probe.c', build_by_default: cmocka.found())
