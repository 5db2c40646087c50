/* More of the bench, for the tests of the chargers that have a world file. */
#pragma once

#include "bench.h"

#define SEND(bench, address, ...) \
	send_bytes(bench, address, (uint8_t[]){ __VA_ARGS__ }, sizeof((uint8_t[]){ __VA_ARGS__ }))

/* The world in sim/worlds/NAME.world, and then more orders. */
static inline void build_from_file(struct bench *bench, const char *name, const char *orders)
{
	char path[1024];
	char text[2048] = { 0 };
	FILE *file;

	snprintf(path, sizeof(path), "%s/../../sim/worlds/%s.world", TEST_DIR, name);
	file = fopen(path, "re");
	if (file) {
		assert_in_range(fread(text, 1, sizeof(text) - 1, file), 1, sizeof(text) - 2);
		fclose(file);
	}
	assert_true(text[0]);
	build(bench, text);
	order(bench, orders);
}

static inline int send_bytes(struct bench *bench, uint16_t address, void *bytes, size_t size)
{
	int result = sim_transfer(bench->world, 1, &(struct i2c_msg){ address, 0, size, bytes }, 1);

	return result < 0 ? result : 0;
}

static inline int read_bytes(struct bench *bench, uint16_t address, uint8_t from, void *bytes, size_t size)
{
	struct i2c_msg msgs[] = { { address, 0, 1, &from }, { address, I2C_M_RD, size, bytes } };
	int result = sim_transfer(bench->world, 1, msgs, 2);

	return result < 0 ? result : 0;
}

static inline double pack_ma(const struct bench *bench)
{
	return pack(bench, "main").current_ma;
}

/* There is one breach, which names this text. It is then forgotten. */
static inline void expect_breach(struct bench *bench, const char *text)
{
	const char *breach = sim_breach_text(bench->world, 0);

	assert_int_equal(sim_breach_count(bench->world), 1);
	if (!breach || !strstr(breach, text))
		fail_msg("\"%s\" is not in \"%s\"", text, breach ? breach : "");
	order(bench, "clear breaches");
}
