# smbcharger's shutdown hook flushes each disk's cache with `sync DEVICE`. By default BusyBox ignores the argument.
FILESEXTRAPATHS:prepend := "${THISDIR}/files:"
SRC_URI += "file://sync-devices.cfg"
