/* The adapter: opening and locking it. */
#pragma once

#include <smbcharger/bus.h>

#include "bus/mux.h"
#include "bus/os.h"
#include "util/macros.h"

#define ERROR_SIZE 512
#define BLOCK_MAX I2C_SMBUS_BLOCK_MAX

struct bus_counters {
	uint64_t transfers;
	uint64_t retries;
	uint64_t flash_writes;
	uint64_t unrepeatable_writes;
};

struct smbc_bus {
	char specification[OS_PATH_SIZE];
	bool exclusive;
	struct smbc_bus *next_managed;       /* see find.h */
	char only_parent[ADAPTER_PATH_SIZE]; /* see smbc_bus_keep_to_parent() */

	/* Of the adapter that is open, or was last */
	char parent[ADAPTER_PATH_SIZE];
	struct adapter_list neighbours;
	int64_t noted_us;

	struct os_file *file; /* NULL while closed */
	char path[OS_PATH_SIZE];
	char name[OS_NAME_SIZE];
	char lasting[ADAPTER_PATH_SIZE];
	bool renamed;
	bool answered;           /* a transfer has gone through since it was opened */
	unsigned long functions; /* I2C_FUNCS, less what is known not to work */
	unsigned opens;
	int64_t opened_us;
	int64_t noisy_until_us; /* see vote.h */
	int address;            /* as last told to the kernel, or -1 */
	bool kernel_pec;
	bool slow;

	unsigned holders;
	bool locked;
	struct mux_board muxes;

	struct bus_counters *counters; /* of whoever uses the bus just now */
	int last_errno;                /* of the last transfer, as the adapter gave it */
	char error[ERROR_SIZE];
};

/* Sets the text of smbc_bus_error() and returns error. */
int bus_fail(struct smbc_bus *bus, int error, const char *format, ...) PRINTF_LIKE(3, 4);

void bus_close(struct smbc_bus *bus);

/* Opens the bus, locks it against other processes and connects the route. Calls may nest. */
int bus_acquire(struct smbc_bus *bus, const struct route *route);
void bus_release(struct smbc_bus *bus);
