install_data('org.smbcharger.Manager1.conf', install_dir: datadir / 'dbus-1/system.d')
install_data(
  'dbus/org.smbcharger.Battery1.xml',
  'dbus/org.smbcharger.Charger1.xml',
  'dbus/org.smbcharger.Manager1.xml',
  install_dir: datadir / 'dbus-1/interfaces',
)
install_data('org.smbcharger.policy', install_dir: datadir / 'polkit-1/actions')
install_data('modules-load.conf', rename: 'smbcharger.conf', install_dir: prefix / 'lib/modules-load.d')
install_subdir('examples', install_dir: datadir / 'doc/smbcharger')
install_emptydir(sysconfdir / 'smbcharger/hooks.d')
meson.add_install_script('install-config', files('smbcharger.conf'), sysconfdir / 'smbcharger/smbcharger.conf')
