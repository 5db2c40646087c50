# ./dev test-kernel asks for these by name when the tests are not built.
executable('bridge', 'bridge.c', dependencies: sim_core_dep, build_by_default: cmocka.found())
executable('probe', 'probe.c', build_by_default: cmocka.found())
