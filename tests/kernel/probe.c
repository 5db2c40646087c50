/*
 * Prints what an i2c-dev node answers to right and wrong calls, so that the simulator's fake node can be
 * compared with the kernel's. It writes to the chips, so it runs only on an adapter of this name.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "errno-name.h"

#define ADAPTER_NAME "smbcharger-probe\n"

enum {
	PACK = 0x0b,
	NOBODY = 0x2a,
	HELD = 0x2b,
	MUX = 0x70
};
enum {
	CAPACITY_ALARM = 0x01,
	DESIGN_CAPACITY = 0x18,
	MANUFACTURER = 0x20,
	CHEMISTRY = 0x22,
	NO_SUCH_COMMAND = 0x7e
};

static void report(const char *label, long result, const void *data, size_t size)
{
	int error = errno;

	printf("%s: ", label);
	if (result < 0)
		printf("%s", sim_errno_name(error));
	else
		printf("%ld", result);
	for (size_t i = 0; i < size; i++)
		printf(" %02X", ((const uint8_t *)data)[i]);
	printf("\n");
}

static void control(int fd, const char *label, unsigned long request, unsigned long value)
{
	report(label, ioctl(fd, request, value), NULL, 0);
}

static void probe_controls(int fd)
{
	unsigned long functions = 0;

	report("functions", ioctl(fd, I2C_FUNCS, &functions), &functions, sizeof(functions));
	control(fd, "address above 7 bits", I2C_SLAVE, 0x80);
	control(fd, "address 0", I2C_SLAVE, 0);
	control(fd, "held address", I2C_SLAVE, HELD);
	control(fd, "held address, forced", I2C_SLAVE_FORCE, HELD);
	control(fd, "ten bits on", I2C_TENBIT, 1);
	control(fd, "address of 10 bits", I2C_SLAVE, 0x3ff);
	control(fd, "address above 10 bits", I2C_SLAVE, 0x400);
	control(fd, "ten bits off", I2C_TENBIT, 0);
	control(fd, "retries", I2C_RETRIES, 0);
	control(fd, "too many retries", I2C_RETRIES, 0x80000000);
	control(fd, "timeout", I2C_TIMEOUT, 100);
	control(fd, "too long a timeout", I2C_TIMEOUT, 0x80000000);
	control(fd, "unknown request", 0x07ff, 0);
}

/* Blocks of no bytes are left out: some kernels refuse them, and others send them. */
static const struct smbus_probe {
	const char *label;
	uint8_t address, direction, command;
	uint32_t size;
	union i2c_smbus_data data;
} smbus_probes[] = {
	{ "quick", PACK, I2C_SMBUS_WRITE, 0, I2C_SMBUS_QUICK, { 0 } },
	{ "quick, nobody", NOBODY, I2C_SMBUS_WRITE, 0, I2C_SMBUS_QUICK, { 0 } },
	{ "send byte", MUX, I2C_SMBUS_WRITE, 0x05, I2C_SMBUS_BYTE, { 0 } },
	{ "receive byte", MUX, I2C_SMBUS_READ, 0, I2C_SMBUS_BYTE, { 0 } },
	{ "write byte", MUX, I2C_SMBUS_WRITE, 0x04, I2C_SMBUS_BYTE_DATA, { .byte = 0 } },
	{ "read byte", PACK, I2C_SMBUS_READ, DESIGN_CAPACITY, I2C_SMBUS_BYTE_DATA, { 0 } },
	{ "read word", PACK, I2C_SMBUS_READ, DESIGN_CAPACITY, I2C_SMBUS_WORD_DATA, { 0 } },
	{ "read word, nobody", NOBODY, I2C_SMBUS_READ, DESIGN_CAPACITY, I2C_SMBUS_WORD_DATA, { 0 } },
	{ "read word, refused", PACK, I2C_SMBUS_READ, NO_SUCH_COMMAND, I2C_SMBUS_WORD_DATA, { 0 } },
	{ "write word", PACK, I2C_SMBUS_WRITE, CAPACITY_ALARM, I2C_SMBUS_WORD_DATA, { .word = 0x0123 } },
	{ "read it back", PACK, I2C_SMBUS_READ, CAPACITY_ALARM, I2C_SMBUS_WORD_DATA, { 0 } },
	{ "process call", MUX, I2C_SMBUS_WRITE, 0, I2C_SMBUS_PROC_CALL, { .word = 0x0400 } },
	{ "read block", PACK, I2C_SMBUS_READ, MANUFACTURER, I2C_SMBUS_BLOCK_DATA, { 0 } },
	{ "read block, bad count", PACK, I2C_SMBUS_READ, DESIGN_CAPACITY, I2C_SMBUS_BLOCK_DATA, { 0 } },
	{ "read block, used buffer",
	  PACK,
	  I2C_SMBUS_READ,
	  CHEMISTRY,
	  I2C_SMBUS_BLOCK_DATA,
	  { .block = "1234567" } },
	{ "read block, nobody",
	  NOBODY,
	  I2C_SMBUS_READ,
	  CHEMISTRY,
	  I2C_SMBUS_BLOCK_DATA,
	  { .block = "1234567" } },
	{ "write block", MUX, I2C_SMBUS_WRITE, 0, I2C_SMBUS_BLOCK_DATA, { .block = { 2, 4, 0 } } },
	{ "write block of 33", MUX, I2C_SMBUS_WRITE, 0, I2C_SMBUS_BLOCK_DATA, { .block = { 33 } } },
	{ "block process call", MUX, I2C_SMBUS_WRITE, 0, I2C_SMBUS_BLOCK_PROC_CALL, { .block = { 1, 4 } } },
	{ "read I2C block",
	  PACK,
	  I2C_SMBUS_READ,
	  MANUFACTURER,
	  I2C_SMBUS_I2C_BLOCK_DATA,
	  { .block = { 4 } } },
	{ "read I2C block of 33",
	  PACK,
	  I2C_SMBUS_READ,
	  MANUFACTURER,
	  I2C_SMBUS_I2C_BLOCK_DATA,
	  { .block = { 33 } } },
	{ "read I2C block, old form", PACK, I2C_SMBUS_READ, MANUFACTURER, I2C_SMBUS_I2C_BLOCK_BROKEN, { 0 } },
	{ "write I2C block", MUX, I2C_SMBUS_WRITE, 0, I2C_SMBUS_I2C_BLOCK_DATA, { .block = { 2, 4, 0 } } },
	{ "unknown size", PACK, I2C_SMBUS_READ, 0, 99, { 0 } },
	{ "unknown direction", PACK, 2, 0, I2C_SMBUS_WORD_DATA, { 0 } },
};

static void probe_smbus(int fd, unsigned long pec)
{
	control(fd, pec ? "with PEC" : "without PEC", I2C_PEC, pec);
	for (size_t i = 0; i < sizeof(smbus_probes) / sizeof(*smbus_probes); i++) {
		const struct smbus_probe *probe = &smbus_probes[i];
		union i2c_smbus_data data = probe->data;
		struct i2c_smbus_ioctl_data call = { probe->direction, probe->command, probe->size, &data };

		ioctl(fd, I2C_SLAVE, (unsigned long)probe->address);
		report(probe->label, ioctl(fd, I2C_SMBUS, &call), &data, 8);
	}

	struct i2c_smbus_ioctl_data no_data = { I2C_SMBUS_READ, DESIGN_CAPACITY, I2C_SMBUS_WORD_DATA, NULL };
	report("no data", ioctl(fd, I2C_SMBUS, &no_data), NULL, 0);
}

static const struct raw_probe {
	const char *label;
	uint8_t address, command;
	uint16_t flags, length;
	uint8_t first_byte;
} raw_probes[] = {
	{ "raw word", PACK, DESIGN_CAPACITY, 0, 3, 0 },
	{ "raw word, nobody", NOBODY, DESIGN_CAPACITY, 0, 3, 0 },
	{ "raw word, held", HELD, DESIGN_CAPACITY, 0, 3, 0 },
	{ "raw word, refused", PACK, NO_SUCH_COMMAND, 0, 3, 0 },
	{ "raw read of 0", PACK, DESIGN_CAPACITY, 0, 0, 0 },
	{ "raw read of 256", PACK, MANUFACTURER, 0, 256, 0 },
	{ "raw read of 8193", PACK, MANUFACTURER, 0, 8193, 0 },
	{ "counted read", PACK, MANUFACTURER, I2C_M_RECV_LEN, 33, 1 },
	{ "counted read with PEC", PACK, MANUFACTURER, I2C_M_RECV_LEN, 34, 2 },
	{ "counted read, no room", PACK, MANUFACTURER, I2C_M_RECV_LEN, 32, 1 },
	{ "counted read, not primed", PACK, MANUFACTURER, I2C_M_RECV_LEN, 33, 0 },
	{ "counted read, bad count", PACK, DESIGN_CAPACITY, I2C_M_RECV_LEN, 33, 1 },
};

static void probe_raw(int fd)
{
	static uint8_t data[8193];
	struct i2c_msg msgs[I2C_RDWR_IOCTL_MAX_MSGS + 1] = { 0 };
	struct i2c_rdwr_ioctl_data call = { msgs, 2 };
	unsigned long functions = 0;

	ioctl(fd, I2C_FUNCS, &functions);
	for (size_t i = 0; i < sizeof(raw_probes) / sizeof(*raw_probes); i++) {
		const struct raw_probe *probe = &raw_probes[i];
		uint8_t command = probe->command;

		memset(data, 0, sizeof(data));
		data[0] = probe->first_byte;
		msgs[0] = (struct i2c_msg){ probe->address, 0, 1, &command };
		msgs[1] = (struct i2c_msg){ probe->address, I2C_M_RD | probe->flags, probe->length, data };
		report(probe->label, ioctl(fd, I2C_RDWR, &call), data, 16);
		printf("  length afterwards: %u\n", msgs[1].len);
		/* Kernels differ on whether a malformed call or an adapter without I2C is named first. */
		if (!(functions & I2C_FUNC_I2C))
			return;
	}
	call.nmsgs = 0;
	report("no messages", ioctl(fd, I2C_RDWR, &call), NULL, 0);
	call.nmsgs = I2C_RDWR_IOCTL_MAX_MSGS + 1;
	report("too many messages", ioctl(fd, I2C_RDWR, &call), NULL, 0);
}

static void probe_read_and_write(int fd)
{
	uint8_t byte = 0x06;

	control(fd, "the multiplexer", I2C_SLAVE, MUX);
	report("write()", write(fd, &byte, 1), NULL, 0);
	byte = 0;
	report("read()", read(fd, &byte, 1), &byte, 1);
	control(fd, "nobody", I2C_SLAVE, NOBODY);
	report("write(), nobody", write(fd, &byte, 1), NULL, 0);
	report("read(), nobody", read(fd, &byte, 1), NULL, 0);
}

int main(void)
{
	char name[64] = "";
	FILE *file = fopen("/sys/class/i2c-dev/i2c-1/name", "re");

	if (!file || !fgets(name, sizeof(name), file) || strcmp(name, ADAPTER_NAME) != 0)
		errx(EXIT_FAILURE, "i2c-1 is not the simulated adapter; run ./dev test-kernel");
	fclose(file);

	int fd = open("/dev/i2c-1", O_RDWR | O_CLOEXEC);
	if (fd < 0)
		err(EXIT_FAILURE, "/dev/i2c-1");
	probe_controls(fd);
	probe_smbus(fd, 0);
	probe_smbus(fd, 1);
	probe_raw(fd);
	probe_read_and_write(fd);
	return close(fd);
}
