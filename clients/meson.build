install_data('watch-battery.py', install_dir: datadir / 'doc/smbcharger/examples')
install_data('ros2_battery_node.py', install_dir: datadir / 'smbcharger')
