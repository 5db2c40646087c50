/* The I2C adapters that sysfs lists. */
#pragma once

#define ADAPTERS "/sys/class/i2c-dev"
#define ADAPTER_NAME_SIZE 64

/* The N of "i2c-N", or -1. */
int adapter_number(const char *node);

/* Gives "" when the system does not tell. */
void adapter_name(int number, char name[ADAPTER_NAME_SIZE]);

/* Returns how many adapters have this name, and gives the number of one. */
int adapter_find(const char *name, int *ret_number);
