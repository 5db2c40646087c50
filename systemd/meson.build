unit_dir = systemd_dir / 'system'
program_dirs = {'bindir': bindir, 'sbindir': sbindir, 'sysconfdir': sysconfdir, 'systemd_dir': systemd_dir}

foreach unit : [
  'smbchargerd.service',
  'smbcharger-force-poweroff.service',
  'smbcharger-guard.service',
  'smbcharger-hooks.service',
  'smbcharger-metrics.service',
]
  configure_file(input: unit + '.in', output: unit, configuration: program_dirs, install_dir: unit_dir)
endforeach

install_symlink(
  'smbcharger-guard.service',
  pointing_to: '../smbcharger-guard.service',
  install_dir: unit_dir / 'shutdown.target.wants',
)

configure_file(
  input: 'smbcharger-guard.in',
  output: 'smbcharger-guard',
  configuration: program_dirs,
  install_dir: systemd_dir,
  install_mode: 'rwxr-xr-x',
)

install_data(
  'smbcharger-battery-low.target',
  'smbcharger-metrics.timer',
  'smbcharger-on-battery.target',
  install_dir: unit_dir,
)

configure_file(
  input: 'smbcharger.shutdown.in',
  output: 'smbcharger.shutdown',
  configuration: program_dirs,
  install_dir: systemd_dir / 'system-shutdown',
  install_mode: 'rwxr-xr-x',
)
