foreach name : ['journal', 'state', 'store']
  test(
    'daemon-' + name,
    executable('test-' + name, 'test-' + name + '.c', 'folder.c', '../scenario/queries.c', daemon_system_sources,
      include_directories: '../scenario',
      dependencies: [daemon_core_dep, libsmbcharger_dep, libsystemd, threads, cmocka]),
    suite: 'unit',
  )
endforeach

mean_load_test = executable('test-mean-load', 'test-mean-load.c', dependencies: [daemon_core_dep, cmocka])
test('daemon-mean-load', mean_load_test, suite: 'unit')
test(
  'daemon-real-discharges',
  mean_load_test,
  args: meson.project_source_root() / '../shared/real-data/ageing',
  suite: 'unit',
)

watched_calls = []
foreach call : ['open64', 'openat64', 'write', 'fsync', 'close', 'renameat', 'unlinkat']
  watched_calls += '-Wl,--wrap=' + call
endforeach
test(
  'daemon-power-cut',
  executable('test-power-cut', 'test-power-cut.c', 'folder.c', files('../../daemon/base/file.c'),
    dependencies: [daemon_core_dep, cmocka], link_args: watched_calls),
  suite: 'unit',
)

test(
  'daemon-nut-folders',
  executable('test-nut-folders', 'test-nut-folders.c', 'folder.c', files('../../daemon/outputs/nut/folders.c'),
    include_directories: daemon_inc, dependencies: [util_dep, cmocka]),
  suite: 'unit',
)
