install_man(
  'smbcharger.conf.5',
  'smbchargerd.8',
)
