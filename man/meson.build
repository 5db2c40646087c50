install_man(
  'smbcharger.conf.5',
)
