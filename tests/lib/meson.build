rig_dep = declare_dependency(
  link_whole: static_library('rig', 'rig.c', dependencies: [sim_os_dep, cmocka]),
  include_directories: include_directories('.'),
  dependencies: [sim_os_dep.partial_dependency(includes: true), libsmbcharger_core_dep, sim_core_dep, cmocka],
)

foreach name : ['battery', 'bq257x', 'bus', 'manager', 'mm3538', 'mux', 'noise', 'pmm240', 'pmm35', 'prx', 'settings', 'standard', 'table', 'ti-gauges', 'ti-tables']
  test(
    'lib-' + name,
    executable('test-' + name, 'test-' + name + '.c', dependencies: rig_dep),
    suite: 'unit',
    timeout: 120,
  )
endforeach

test(
  'lib-real-data',
  executable('test-real-data', 'test-real-data.c', dependencies: [rig_dep, jansson]),
  args: meson.project_source_root() / '../shared/real-data',
  suite: 'unit',
  timeout: 120,
)

test(
  'lib-os',
  executable(
    'test-os',
    'test-os.c',
    '../../src/bus/os.c',
    include_directories: private_inc,
    dependencies: [libi2c, threads, util_dep, cmocka],
  ),
  suite: 'unit',
)

test('lib-adapters', executable('test-adapters', 'test-adapters.c', dependencies: [util_dep, cmocka]), suite: 'unit')

test('lib-exports', find_program('check-exports.sh'), args: [libsmbcharger, files('exports.txt')], suite: 'unit')

test(
  'lib-prx-serial',
  executable('test-prx-serial', 'test-prx-serial.c', dependencies: [libsmbcharger_dep, util_dep, threads, cmocka]),
  suite: 'unit',
  timeout: 120,
)

test(
  'lib-registry',
  executable('test-registry', 'test-registry.c', dependencies: rig_dep),
  workdir: meson.project_source_root(),
  suite: 'unit',
)

test(
  'lib-structure',
  find_program('check-structure.py'),
  args: [meson.project_source_root(), libsmbcharger_core, charger_models.keys(), gauges.keys()],
  suite: 'unit',
)
