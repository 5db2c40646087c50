#include "world.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The first unit of each type is the one in which messages give its range. */
static const struct unit {
	enum sim_type type;
	const char *symbol;
	double factor;
} units[] = {
	{ SIM_NUMBER, "", 1 },       { SIM_FACTOR, "", 1 },         { SIM_TIME, "s", 1e6 },
	{ SIM_TIME, "us", 1 },       { SIM_TIME, "ms", 1e3 },       { SIM_TIME, "min", 60e6 },
	{ SIM_TIME, "h", 3600e6 },   { SIM_TIME, "d", 86400e6 },    { SIM_MA, "mA", 1 },
	{ SIM_MA, "A", 1000 },       { SIM_MV, "mV", 1 },           { SIM_MV, "V", 1000 },
	{ SIM_MAH, "mAh", 1 },       { SIM_MAH, "Ah", 1000 },       { SIM_WATT, "W", 1 },
	{ SIM_WATT, "mW", 0.001 },   { SIM_PERCENT, "%", 1 },       { SIM_CELSIUS, "C", 1 },
	{ SIM_MILLIOHM, "mOhm", 1 }, { SIM_MILLIOHM, "Ohm", 1000 }, { SIM_MILLIOHM, "kOhm", 1e6 },
	{ SIM_NANOFARAD, "nF", 1 },
};

int sim_fail(struct sim_world *world, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(world->message, sizeof(world->message), format, arguments);
	va_end(arguments);
	/* The text quotes the order, and must stay one harmless line. */
	for (char *at = world->message; *at; at++)
		if ((unsigned char)*at < ' ' || (unsigned char)*at > '~')
			*at = '?';
	return -EINVAL;
}

int sim_require_known(struct sim_world *world, int result, const char *owner, const struct sim_word *word)
{
	if (result != SIM_UNKNOWN_KEY)
		return result;
	return sim_fail(world, "%s has no %s \"%s\"; see smbcharger-sim(1)", owner,
			word->value ? "key" : "action", word->key);
}

bool sim_is_key(const struct sim_word *word, const char *key)
{
	return word->value && strcmp(word->key, key) == 0;
}

bool sim_is_action(const struct sim_word *word, const char *action)
{
	return !word->value && strcmp(word->key, action) == 0;
}

int sim_parse(struct sim_world *world, const struct sim_word *word, enum sim_type type, double min,
	      double max, double *ret)
{
	const struct unit *usual = units;
	char *symbol;
	double number = strtod(word->value, &symbol);

	for (const struct unit *unit = units; unit < units + SIM_COUNT(units); unit++) {
		double value = round(number * unit->factor * 1e6) / 1e6;

		if (unit->type != type)
			continue;
		if (usual->type != type)
			usual = unit;
		if (symbol == word->value || strcmp(symbol, unit->symbol) != 0)
			continue;
		if (value >= min && value <= max && (type != SIM_NUMBER || value == floor(value))) {
			*ret = value;
			return 0;
		}
	}
	sim_fail(world, "%s cannot be \"%s\": give %.10g%s to %.10g%s", word->key, word->value,
		 min / usual->factor, usual->symbol, max / usual->factor, usual->symbol);
	return -EINVAL;
}

int sim_parse_number(struct sim_world *world, const struct sim_word *word, unsigned max, unsigned *ret)
{
	double value;
	int result = sim_parse(world, word, SIM_NUMBER, 0, max, &value);

	if (result == 0)
		*ret = (unsigned)value;
	return result;
}

int sim_parse_choice(struct sim_world *world, const struct sim_word *word, const char *choices, unsigned *ret)
{
	const char *choice = choices;

	for (unsigned index = 0; *choice; index++) {
		size_t size = strcspn(choice, "|");

		if (size == word->size && memcmp(choice, word->value, size) == 0) {
			*ret = index;
			return 0;
		}
		choice += size + (choice[size] == '|');
	}
	sim_fail(world, "%s cannot be \"%s\": give one of %s", word->key, word->value, choices);
	return -EINVAL;
}

int sim_parse_switch(struct sim_world *world, const struct sim_word *word, bool *ret)
{
	unsigned choice;
	int result = sim_parse_choice(world, word, "no|yes|off|on", &choice);

	if (result == 0)
		*ret = choice % 2 == 1;
	return result;
}

static int store(struct sim_world *world, const struct sim_key *key, void *member,
		 const struct sim_word *word)
{
	double value;
	int result;

	if (key->type == SIM_SWITCH)
		return sim_parse_switch(world, word, member);
	if (key->type == SIM_CHOICE)
		return sim_parse_choice(world, word, key->choices, member);
	result = sim_parse(world, word, key->type, key->min, key->max, &value);
	if (result < 0)
		return result;
	if (key->type == SIM_NUMBER)
		*(unsigned *)member = (unsigned)value;
	else if (key->type == SIM_TIME)
		*(uint64_t *)member = (uint64_t)llround(value);
	else
		*(double *)member = value;
	return 0;
}

int sim_set_key(struct sim_world *world, const struct sim_key *keys, void *object,
		const struct sim_word *word)
{
	for (const struct sim_key *key = keys; key && key->name; key++)
		if (sim_is_key(word, key->name))
			return store(world, key, (char *)object + key->offset, word);
	return SIM_UNKNOWN_KEY;
}

int sim_set_keys(struct sim_world *world, const struct sim_key *keys, void *object, const char *owner,
		 const struct sim_word *words, size_t count)
{
	int result = 0;

	for (size_t i = 0; i < count && result == 0; i++)
		result = sim_require_known(world, sim_set_key(world, keys, object, &words[i]), owner,
					   &words[i]);
	return result;
}
