/* The I2C adapters that sysfs lists. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define SYSFS "/sys"
#define ADAPTERS SYSFS "/class/i2c-dev"
#define ADAPTER_NAME_SIZE 64
#define ADAPTER_PATH_SIZE 512

struct adapter {
	int number;
	char name[ADAPTER_NAME_SIZE];
	char device[ADAPTER_PATH_SIZE]; /* its folder below /sys/devices, or "" */
	char parent[ADAPTER_PATH_SIZE]; /* the hardware that it is part of, as /sys/bus lists it, or "" */
};

struct adapter_list {
	struct adapter *items; /* in order of number; the owner frees them */
	size_t count;
};

/* The N of "i2c-N" at the end of a path, or -1. */
int adapter_number(const char *path);

/* Gives "" when the system does not tell. */
void adapter_name(int number, char name[ADAPTER_NAME_SIZE]);

bool adapter_is_listed(int number);

/* Reads the adapters of the sysfs that is mounted at this path. Fails only with -ENOMEM. */
int adapter_list_read(const char *sysfs, struct adapter_list *ret);
void adapter_list_done(struct adapter_list *list);

/* Follows every link in a path. Gives "" if it leads nowhere. */
void adapter_resolve(const char *path, char real[ADAPTER_PATH_SIZE]);
