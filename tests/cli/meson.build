cli_tests = {}
foreach name : ['exports', 'forecast', 'input', 'views']
  program = executable(
    'test-' + name,
    ['test-@0@.c'.format(name), 'support.c'],
    c_args: '-DFIXTURE_DIR="@0@"'.format(meson.current_source_dir() / 'fixtures'),
    dependencies: [chargectl_core_dep, cmocka],
  )
  cli_tests += {name: program}
  test('cli-' + name, program, suite: 'unit')
endforeach

test(
  'cli-hooks',
  executable('test-hooks', 'test-hooks.c', '../daemon/folder.c', dependencies: [chargectl_core_dep, cmocka]),
  suite: 'unit',
)

promtool_test = find_program('promtool.sh')
test('cli-promtool-metrics', promtool_test, args: ['metrics', cli_tests['exports']], suite: 'unit')
test('cli-promtool-rules', promtool_test, args: ['rules', files('rules-test.yml')], suite: 'unit')

test(
  'cli-gauge',
  executable('test-gauge', 'test-gauge.c', dependencies: [chargectl_core_dep, rig_dep]),
  suite: 'unit',
  timeout: 120,
)
