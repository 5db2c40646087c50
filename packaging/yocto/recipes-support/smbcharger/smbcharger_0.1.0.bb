SUMMARY = "Battery and UPS manager for SMBus chargers"
DESCRIPTION = "Watches smart batteries and their chargers over I2C, keeps the chargers' settings in force, \
and shuts the machine down before the batteries are empty."
SECTION = "base"
LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://LICENSE;md5=b9c99d8c8e30a6dbdc6e2ffa5ba13c32"

DEPENDS = "i2c-tools jansson libconfig systemd"

# Named one by one, so that build folders in the tree are neither copied nor hashed.
SMBCHARGER_PARTS = "LICENSE meson.build meson_options.txt cli clients conf daemon include man sim src systemd tests"
FILESEXTRAPATHS:prepend := "${SMBCHARGER_SOURCE}:"
SRC_URI = "${@' '.join('file://%s;subdir=${BP}' % part for part in d.getVar('SMBCHARGER_PARTS').split())}"

inherit bash-completion features_check meson pkgconfig systemd

REQUIRED_DISTRO_FEATURES = "systemd"

EXTRA_OEMESON = "-Dsimulator=disabled -Dtests=disabled -Dsystemd_dir=${systemd_unitdir}"

SYSTEMD_SERVICE:${PN} = "smbchargerd.service smbcharger-hooks.service"

# A read-only root needs it as a mount point.
do_install:append() {
    install -d ${D}${localstatedir}/lib/smbcharger
}

# A charger would keep a hold that nobody could lift any more. The argument is opkg's and dpkg's, or rpm's.
pkg_prerm:${PN}() {
    if [ -z "$D" ] && { [ "$1" = remove ] || [ "$1" = 0 ]; }; then
        systemctl stop smbchargerd.service || true
        ${sbindir}/smbchargerd --release || echo "smbcharger: a charger could not be released; check that it charges." >&2
    fi
}

PACKAGES =+ "${PN}-zsh-completion"
FILES:${PN}-zsh-completion = "${datadir}/zsh"
FILES:${PN} += " \
    ${datadir}/dbus-1 \
    ${datadir}/polkit-1 \
    ${nonarch_libdir}/modules-load.d \
    ${nonarch_libdir}/nut \
    ${systemd_unitdir} \
"
CONFFILES:${PN} = "${sysconfdir}/smbcharger/smbcharger.conf"

RDEPENDS:${PN} = "systemd"
RRECOMMENDS:${PN} = "kernel-module-i2c-dev"
