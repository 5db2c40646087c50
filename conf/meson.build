install_data('org.smbcharger.Manager1.conf', install_dir: datadir / 'dbus-1/system.d')
install_data('org.smbcharger.policy', install_dir: datadir / 'polkit-1/actions')
install_data('modules-load.conf', rename: 'smbcharger.conf', install_dir: prefix / 'lib/modules-load.d')
