source_root_arg = '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root())

# The search links the same machine with a judge of its own in the place of rules.c.
machine_dep = declare_dependency(
  link_whole: static_library(
    'machine',
    'hibernation.c',
    'host.c',
    'host-pins.c',
    'machine.c',
    'observe.c',
    'queries.c',
    'setup.c',
    c_args: source_root_arg,
    dependencies: [daemon_core_dep, sim_os_dep],
  ),
  include_directories: '.',
  dependencies: [daemon_core_dep, libsmbcharger_core_dep, sim_core_dep],
)

scenario_dep = declare_dependency(
  link_whole: static_library(
    'scenario',
    'days.c',
    'rules.c',
    'sweep.c',
    dependencies: [daemon_core_dep, libsmbcharger_core_dep, sim_core_dep, cmocka],
  ),
  dependencies: [machine_dep, cmocka],
)

foreach name : ['outage', 'gauges', 'protection', 'maintenance', 'line', 'faults', 'years', 'random', 'relay', 'datasheets', 'unplug', 'design-limit', 'controls', 'pmm240', 'noise', 'models', 'more-chargers', 'traffic', 'bus', 'disk', 'packs', 'life', 'portable', 'service', 'finish', 'learning']
  test(
    'scenario-' + name,
    executable('test-' + name, 'test-' + name + '.c', c_args: source_root_arg, dependencies: scenario_dep),
    suite: name == 'years' ? 'years' : 'scenario',
    # The longest first, so that the others fill the second core meanwhile.
    priority: name == 'faults' ? 1 : 0,
    timeout: 900,
  )
endforeach

foreach name : ['pins', 'pin-outputs', 'gaugeless']
  test('scenario-' + name, executable('test-' + name, 'test-' + name + '.c', dependencies: scenario_dep), suite: 'scenario', timeout: 900)
endforeach
