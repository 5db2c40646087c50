/* A simulated world with the real library attached, for one test at a time. */
#pragma once

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>
#include <smbcharger/smbcharger.h>

#include "sim_os.h"
#include "util/macros.h"

#define UNKNOWN INT64_MIN
#define RIG_TEST(test) cmocka_unit_test_teardown(test, rig_teardown)

struct rig {
	struct sim_world *world;
	struct smbc_bus *bus;
	struct smbc_charger *charger; /* a PMM35, unless another model was asked for */
	struct smbc_sample *sample;
};

extern struct rig rig;

/* Each ends the rig before it. The first uses bus 1 and no multiplexer, the second has no charger yet. */
void rig_start(const char *orders);
void rig_start_world(const char *orders, const char *bus);

/* As rig_start(), with another model. */
void rig_start_model(const char *model, const char *orders);

/* Fails the test if a datasheet's rule was breached. */
int rig_teardown(void **state);

/* A PMM35 on the rig's bus, which the rig frees and which becomes rig.charger if it is the first. */
struct smbc_charger *rig_add_charger(const char *mux_type, uint8_t mux_address, unsigned channel);

void order(const char *format, ...) PRINTF_LIKE(1, 2);
void option(const char *name, const char *value);

/* Both fill rig.sample and must succeed. */
void read_charger(void);
void read_pack(void);

/* Lets 5 s pass, then reads the charger and the pack. */
void next_poll(void);

int64_t reading(enum smbc_reading which); /* UNKNOWN if it is */
bool has_flag(const char *id);

/* Parses, fits and writes. */
int set(const char *name, const char *text);
/* The value read back, as text. */
const char *get(const char *name);

/* The transfers since wire_clear(), one a line. */
void wire_clear(void);
const char *wire(void);
unsigned wire_count(const char *start_of_line);

struct sim_charger_truth charger_truth(const char *name);
struct sim_pack_truth pack_truth(const char *name);

void assert_contains(const char *text, const char *part);
/* Checks the result, and a part of rig.charger's error text. */
void assert_fails(int result, int error, const char *part);
