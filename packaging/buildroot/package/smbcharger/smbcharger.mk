################################################################################
#
# smbcharger
#
################################################################################

SMBCHARGER_VERSION = 0.1.0
# The source tree that this file is part of, without its build folders.
SMBCHARGER_SITE = $(abspath $(BR2_EXTERNAL_SMBCHARGER_PATH)/../..)
SMBCHARGER_SITE_METHOD = local
SMBCHARGER_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = --exclude /.build --exclude /build
SMBCHARGER_LICENSE = MIT
SMBCHARGER_LICENSE_FILES = LICENSE
SMBCHARGER_INSTALL_STAGING = YES
SMBCHARGER_DEPENDENCIES = host-pkgconf i2c-tools jansson libconfig systemd
SMBCHARGER_CONF_OPTS = -Dsimulator=disabled -Dtests=disabled

# Buildroot's NUT has its drivers there.
ifeq ($(BR2_PACKAGE_NUT),y)
SMBCHARGER_CONF_OPTS += -Dnut_driver_dir=bin
endif

define SMBCHARGER_LINUX_CONFIG_FIXUPS
	$(call KCONFIG_ENABLE_OPT,CONFIG_I2C)
	$(call KCONFIG_ENABLE_OPT,CONFIG_I2C_CHARDEV)
endef

# The shutdown hook runs `sleep 0.1`, and `sync DEVICE` for each disk's cache.
define SMBCHARGER_BUSYBOX_CONFIG_FIXUPS
	$(call KCONFIG_ENABLE_OPT,CONFIG_FLOAT_DURATION)
	$(call KCONFIG_ENABLE_OPT,CONFIG_FEATURE_SYNC_FANCY)
endef

# Buildroot enables every unit that no preset disables. A read-only root
# needs the state folder as a mount point.
define SMBCHARGER_INSTALL_INIT_SYSTEMD
	$(INSTALL) -D -m 0644 $(@D)/packaging/80-smbcharger.preset \
		$(TARGET_DIR)/usr/lib/systemd/system-preset/80-smbcharger.preset
	$(INSTALL) -d $(TARGET_DIR)/var/lib/smbcharger
endef

$(eval $(meson-package))
