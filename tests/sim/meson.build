sim_tests = [
  'bq257x0',
  'bus',
  'mains-and-load',
  'models',
  'mm3538',
  'more-chargers',
  'pack-troubles',
  'pmm240',
  'prx',
  'sbs-charger',
  'ti-gauges',
]

foreach name : sim_tests
  test(
    'sim-' + name,
    executable(
      'test-sim-' + name,
      'test-' + name + '.c',
      c_args: '-DTEST_DIR="@0@"'.format(meson.current_source_dir()),
      dependencies: [sim_core_dep, cmocka],
    ),
    suite: 'unit',
    timeout: 120,
  )
endforeach

test(
  'sim-program',
  find_program('python3', required: false, disabler: true),
  args: [files('test_program.py'), smbcharger_sim],
  suite: 'system',
  timeout: 300,
)
