test(
  'system',
  find_program('run'),
  env: {'SMBCHARGER_BUILD': meson.project_build_root()},
  depends: [smbchargerd, chargectl, smbcharger_sim, library_example, nut_launcher],
  suite: 'system',
  is_parallel: false,
  timeout: 900,
)
