config_test_support = static_library(
  'config-test-support',
  'support.c',
  dependencies: [cmocka, config_dep],
)

foreach name : ['advice', 'quantity', 'text', 'sections', 'chargers', 'syntax', 'includes', 'drop-ins', 'limits', 'shipped', 'zones']
  test(
    'config-' + name,
    executable(
      'test-' + name,
      'test-' + name + '.c',
      link_with: config_test_support,
      dependencies: [cmocka, config_dep, libsmbcharger_dep],
    ),
    workdir: meson.project_source_root(),
    suite: 'unit',
    timeout: 120,
  )
endforeach
