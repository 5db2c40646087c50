lister = executable('list-tables', 'list-tables.c', dependencies: [chargectl_core_dep, config_dep, libsmbcharger_dep])

test(
  'interface',
  find_program('../system/run'),
  args: meson.current_source_dir(),
  env: {'SMBCHARGER_BUILD': meson.project_build_root(), 'CC': ' '.join(cc.cmd_array())},
  depends: [smbchargerd, chargectl, smbcharger_sim, lister],
  suite: 'system',
  is_parallel: false,
  timeout: 600,
)
