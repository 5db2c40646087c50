/* Every system call that the library makes. Tests put a simulator in the place of os.c and os-gpio.c. */
#pragma once

#include <linux/gpio.h>
#include <linux/i2c.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/adapter.h"

#define OS_PATH_SIZE 256
#define OS_NAME_SIZE ADAPTER_NAME_SIZE

/* An open i2c-dev node or serial line. Functions return 0 or a negative errno. */
struct os_file;

int os_open(const char *path, struct os_file **ret);
void os_close(struct os_file *file);

/* Gives "" when the system does not tell. */
void os_adapter_name(struct os_file *file, char name[OS_NAME_SIZE]);

/* The N of its i2c-N, or -1. */
int os_adapter_number(struct os_file *file);

/* Whether its adapter has been removed. The errno of a transfer does not tell: each driver has its own. */
bool os_is_gone(struct os_file *file);

/* As adapter_list_read() and adapter_resolve(). */
int os_list_adapters(struct adapter_list *ret);
void os_resolve(const char *path, char real[ADAPTER_PATH_SIZE]);

int os_functions(struct os_file *file, unsigned long *ret);
int os_set_address(struct os_file *file, uint8_t address);
int os_set_pec(struct os_file *file, bool pec);
int os_transfer(struct os_file *file, struct i2c_msg *messages, size_t count);
int os_smbus(struct os_file *file, char direction, uint8_t command, int kind, union i2c_smbus_data *data);

/* Opens a terminal for reading at 38400 baud, 8N1, raw, and locks it. -EAGAIN while another file has it. */
int os_open_serial(const char *path, struct os_file **ret);

/* Returns how many bytes it read; 0 if none came in time. Fails when the line has gone. */
int os_read_serial(struct os_file *file, uint8_t *data, size_t size, int64_t timeout_us);

/*
 * Two independent locks, which end with the file. Both fail with -EAGAIN while another holds them. Within
 * this process the first goes in the order of asking: -EINPROGRESS while another file is ahead. os_unlock()
 * also gives up that place.
 */
int os_try_lock(struct os_file *file);
void os_unlock(struct os_file *file);
int os_claim(struct os_file *file);

/* GPIO chips and their requests are plain descriptors. */
#define GPIO_CHIP_PREFIX "gpiochip"

/* The N of each /dev/gpiochipN. Returns how many it stored. */
size_t os_gpio_list(unsigned *numbers, size_t most);
int os_gpio_open(const char *path); /* returns the descriptor */
void os_gpio_close(int fd);
int os_gpio_call(int fd, unsigned long request, void *argument);

/* Takes the oldest edge of a request. -EAGAIN without one, and -ENODEV once the chip has gone. */
int os_gpio_read(int fd, struct gpio_v2_line_event *ret, int64_t *ret_age_us);

/* CLOCK_BOOTTIME; never 0. */
int64_t os_now_us(void);

/* Sleeps the whole time, whatever signals arrive. */
void os_sleep_us(int64_t duration_us);
