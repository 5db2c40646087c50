if not get_option('fuzzers')
  subdir_done()
endif
if cc.get_id() != 'clang'
  error('The fuzzers need clang: set up a new build folder with CC=clang')
endif

lying_adapter_dep = declare_dependency(
  sources: 'lying-adapter.c',
  link_args: ['-Wl,--wrap=sim_ioctl', '-Wl,--wrap=sim_serial_read'],
)

# NAME is built from fuzz-NAME.c and starts from the files in seeds/NAME/. 'sources' is optional.
fuzz_targets = {
  'calibration': {'runs': 5000, 'dependencies': [chargectl_core_dep], 'sources': files('json-mutator.c')},
  'config': {'runs': 20000, 'dependencies': [config_dep, libsmbcharger_dep]},
  'device': {'runs': 600, 'dependencies': [virtual_daemon_dep, lying_adapter_dep], 'sources': files('answers.c')},
  'dump': {'runs': 10000, 'dependencies': [sim_core_dep]},
  'events': {'runs': 5000, 'dependencies': [virtual_daemon_dep], 'sources': files('json-mutator.c')},
  'map': {'runs': 2000, 'dependencies': [chargectl_core_dep], 'sources': files('json-mutator.c')},
  'nut': {'runs': 50000, 'sources': nut_protocol_sources, 'dependencies': [config_dep]},
  'prx-frame': {'runs': 50000, 'dependencies': [declare_dependency(include_directories: private_inc)], 'sources': files('../../src/chargers/prx/frame.c')},
  'quantity': {'runs': 100000, 'dependencies': [libsmbcharger_dep, util_dep]},
  'state': {'runs': 1500, 'dependencies': [virtual_daemon_dep], 'sources': files('answers.c', 'json-mutator.c')},
  'text': {'runs': 100000, 'dependencies': [util_dep]},
}

run_fuzzer = find_program('run-fuzzer')

foreach name, target : fuzz_targets
  fuzzer = executable(
    'fuzz-' + name,
    'fuzz-' + name + '.c',
    target.get('sources', []),
    include_directories: top_inc,
    dependencies: target['dependencies'],
    link_args: '-fsanitize=fuzzer',
  )
  test(
    'fuzz-' + name,
    run_fuzzer,
    args: [fuzzer, meson.current_source_dir() / 'seeds' / name, '-seed=1', '-runs=@0@'.format(target['runs'])],
    suite: 'fuzz',
    timeout: 300,
  )
endforeach
