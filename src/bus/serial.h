/* A serial line that is only listened to. It opens when first used, and again after it has gone. */
#pragma once

#include "bus/bus.h"

struct serial_line {
	char path[OS_PATH_SIZE];
	struct os_file *file; /* NULL while closed */
	char error[ERROR_SIZE];
};

/* Opens the line unless it is open. Returns 1 if it had to. */
int serial_open(struct serial_line *line);
void serial_close(struct serial_line *line);

/* Returns how many bytes it read; 0 if none came in time. A failure closes the line. */
int serial_read(struct serial_line *line, uint8_t *data, size_t size, int64_t timeout_us);
