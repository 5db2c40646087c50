include $(BR2_EXTERNAL_SMBCHARGER_PATH)/package/smbcharger/smbcharger.mk
