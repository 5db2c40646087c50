/* The KEY=VALUE words of an order, and tables that store them into a struct. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define SIM_UNKNOWN_KEY 1

struct sim_world;

struct sim_word {
	const char *key;
	const char *value; /* NULL without '='; may hold NUL bytes */
	size_t size;       /* of value */
};

enum sim_type {
	SIM_SWITCH, /* bool */
	SIM_NUMBER, /* unsigned */
	SIM_CHOICE, /* unsigned: the place in "a|b|c" */
	SIM_TIME,   /* uint64_t, in microseconds */
	/* The rest are doubles, in the unit named. */
	SIM_FACTOR,
	SIM_MA,
	SIM_MV,
	SIM_MAH,
	SIM_WATT,
	SIM_PERCENT,
	SIM_CELSIUS,
	SIM_MILLIOHM,
	SIM_NANOFARAD,
};

/* A table ends with an entry that has no name. */
struct sim_key {
	const char *name;
	enum sim_type type;
	size_t offset;
	double min;
	double max;
	const char *choices;
};

#define SIM_MAX_TIME_US 3.2e15 /* a century */

#define SIM_KEY(name, type, owner, member, min, max)                \
	{                                                           \
		name, type, offsetof(owner, member), min, max, NULL \
	}
#define SIM_SWITCH_KEY(name, owner, member) SIM_KEY(name, SIM_SWITCH, owner, member, 0, 1)
#define SIM_TIME_KEY(name, owner, member) SIM_KEY(name, SIM_TIME, owner, member, 0, SIM_MAX_TIME_US)
#define SIM_CHOICE_KEY(name, owner, member, choices)                     \
	{                                                                \
		name, SIM_CHOICE, offsetof(owner, member), 0, 0, choices \
	}

/* Sets the order's error text and returns -EINVAL. */
int sim_fail(struct sim_world *world, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These return 0 or sim_fail(); sim_set_key also SIM_UNKNOWN_KEY. */
int sim_set_key(struct sim_world *world, const struct sim_key *keys, void *object,
		const struct sim_word *word);
int sim_parse(struct sim_world *world, const struct sim_word *word, enum sim_type type, double min,
	      double max, double *ret);
int sim_parse_number(struct sim_world *world, const struct sim_word *word, unsigned max, unsigned *ret);
int sim_parse_choice(struct sim_world *world, const struct sim_word *word, const char *choices,
		     unsigned *ret);
int sim_parse_switch(struct sim_world *world, const struct sim_word *word, bool *ret);

bool sim_is_key(const struct sim_word *word, const char *key);       /* KEY=anything */
bool sim_is_action(const struct sim_word *word, const char *action); /* a word without '=' */
