/* A host on bus 1 of a simulated world, for the simulator's own tests. */
#pragma once

#include <errno.h>
#include <linux/i2c-dev.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "sim.h"

enum {
	CHARGER = 0x09,
	PACK = 0x0b,
	EXTENDED = 0x33,
	MUX = 0x70
};

struct bench {
	struct sim_world *world;
	struct sim_file *file;
	char wire[256]; /* the last transfer */
};

static inline void note_wire(void *bench, int number, const char *bytes, int result)
{
	snprintf(((struct bench *)bench)->wire, sizeof(((struct bench *)bench)->wire), "%s", bytes);
}

static inline void order(struct bench *bench, const char *text)
{
	if (sim_order(bench->world, text) < 0)
		fail_msg("%s: %s", text, sim_reply(bench->world));
}

/* The order is refused, with an error that holds this text. */
static inline void refuse(struct bench *bench, const char *text, const char *error)
{
	assert_int_equal(sim_order(bench->world, text), -EINVAL);
	if (!strstr(sim_reply(bench->world), error))
		fail_msg("\"%s\" is not in \"%s\"", error, sim_reply(bench->world));
}

static inline void build(struct bench *bench, const char *world)
{
	*bench = (struct bench){ .world = sim_world_new(1) };
	order(bench, world);
	sim_set_tracer(bench->world, note_wire, bench);
	assert_int_equal(sim_open(bench->world, 1, &bench->file), 0);
}

static inline void finish(struct bench *bench, size_t breaches)
{
	assert_int_equal(sim_breach_count(bench->world), breaches);
	sim_close(bench->file);
	sim_world_free(bench->world);
}

static inline int smbus(struct bench *bench, int address, struct i2c_smbus_ioctl_data request)
{
	int result = sim_ioctl(bench->file, I2C_SLAVE, (unsigned long)address);

	return result < 0 ? result : sim_ioctl(bench->file, I2C_SMBUS, (unsigned long)&request);
}

static inline int read_word(struct bench *bench, int address, uint8_t command)
{
	union i2c_smbus_data data = { 0 };
	int result =
		smbus(bench, address,
		      (struct i2c_smbus_ioctl_data){ I2C_SMBUS_READ, command, I2C_SMBUS_WORD_DATA, &data });

	return result < 0 ? result : data.word;
}

static inline int write_word(struct bench *bench, int address, uint8_t command, uint16_t word)
{
	union i2c_smbus_data data = { .word = word };

	return smbus(bench, address,
		     (struct i2c_smbus_ioctl_data){ I2C_SMBUS_WRITE, command, I2C_SMBUS_WORD_DATA, &data });
}

static inline struct sim_pack_truth pack(const struct bench *bench, const char *name)
{
	struct sim_pack_truth truth = { 0 };

	assert_true(sim_pack(bench->world, name, &truth));
	return truth;
}

static inline struct sim_charger_truth charger(const struct bench *bench)
{
	struct sim_charger_truth truth = { 0 };

	assert_true(sim_charger_at(bench->world, 0, &truth));
	return truth;
}
