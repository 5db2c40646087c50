/* The limits that smbcharger.conf(5) states. They bound the time and memory that any file can cost. */
#pragma once

#define CONFIG_MAX_BYTES 4194304 /* of all files together */
#define CONFIG_MAX_INCLUDES 2048
#define CONFIG_MAX_DROP_INS 255
#define CONFIG_MAX_INCLUDE_DEPTH 8
#define CONFIG_MAX_NESTING 8
#define CONFIG_MAX_VALUES 65536
#define CONFIG_MAX_GROUP_KEYS 128
#define CONFIG_MAX_LIST_ENTRIES 1024
#define CONFIG_MAX_KEY_LENGTH 64
#define CONFIG_MAX_TEXT_LENGTH 1024
#define CONFIG_MAX_MISTAKES 5000
