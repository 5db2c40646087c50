/* Splits text into orders and words, and carries out the orders that concern the whole world. */
#include "dump.h"
#include "gpio.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_WORDS 64

struct order {
	struct sim_word words[MAX_WORDS];
	size_t count;
};

/* Words are copied from in to out without their quotes, so out never needs more room than in. */
struct reader {
	const char *in;
	char *out;
};

static char read_quoted_byte(struct reader *reader)
{
	const char *in = reader->in;

	if (in[0] == '\\' && in[1] == 'x' && isxdigit((unsigned char)in[2]) &&
	    isxdigit((unsigned char)in[3])) {
		const char digits[] = { in[2], in[3], '\0' };

		reader->in += 4;
		return (char)strtoul(digits, NULL, 16);
	}
	if (in[0] == '\\' && (in[1] == '"' || in[1] == '\\'))
		reader->in++;
	return *reader->in++;
}

static int read_word(struct sim_world *world, struct reader *reader, struct sim_word *word)
{
	bool quoted = false;

	*word = (struct sim_word){ .key = reader->out };
	while (*reader->in && *reader->in != '\n' && (quoted || !strchr(" \t\r;#", *reader->in))) {
		if (*reader->in == '"') {
			quoted = !quoted;
			reader->in++;
		} else if (quoted) {
			*reader->out++ = read_quoted_byte(reader);
		} else if (*reader->in == '=' && !word->value) {
			*reader->out++ = '\0';
			word->value = reader->out;
			reader->in++;
		} else {
			*reader->out++ = *reader->in++;
		}
	}
	word->size = word->value ? (size_t)(reader->out - word->value) : 0;
	*reader->out++ = '\0';
	return quoted ? sim_fail(world, "a quote is not closed in \"%s\"", word->key) : 0;
}

static int read_order(struct sim_world *world, struct reader *reader, struct order *order)
{
	for (order->count = 0;; order->count++) {
		int result;

		reader->in += strspn(reader->in, " \t\r");
		if (*reader->in == '#')
			reader->in += strcspn(reader->in, "\n");
		if (*reader->in == '\0' || *reader->in == '\n' || *reader->in == ';') {
			reader->in += *reader->in != '\0';
			return 0;
		}
		if (order->count == MAX_WORDS)
			return sim_fail(world, "an order has at most %d words: split it", MAX_WORDS);
		result = read_word(world, reader, &order->words[order->count]);
		if (result < 0)
			return result;
	}
}

static bool names_kind(const struct sim_word *word, enum sim_kind *ret)
{
	for (enum sim_kind kind = SIM_MUX; kind <= SIM_PACK; kind++) {
		if (sim_is_action(word, sim_kind_name(kind))) {
			*ret = kind;
			return true;
		}
	}
	return false;
}

static int order_add(struct sim_world *world, const struct sim_word *words, size_t count)
{
	enum sim_kind kind;

	if (count >= 2 && !words[1].value && sim_is_action(&words[0], "bus"))
		return sim_add_bus(world, words + 1, count - 1);
	if (count >= 2 && !words[1].value && sim_is_action(&words[0], "dump"))
		return sim_add_dump(world, words + 1, count - 1);
	if (count >= 2 && !words[1].value && sim_is_action(&words[0], "gpio"))
		return sim_add_gpio(world, words + 1, count - 1);
	if (count >= 2 && !words[1].value && names_kind(&words[0], &kind))
		return sim_add_device(world, kind, words + 1, count - 1);
	return sim_fail(
		world,
		"say \"add bus N\", \"add gpio CHIP\", \"add dump FILE\" or \"add mux|charger|pack NAME\"");
}

static int order_supply(struct sim_world *world, const struct sim_word *words, size_t count)
{
	static const struct sim_key keys[] = {
		SIM_KEY("voltage", SIM_MV, struct sim_world, supply_mv, 1000, 65000),
		SIM_KEY("current", SIM_MA, struct sim_world, supply_rating_ma, 0, 1e6),
		SIM_SWITCH_KEY("bypass", struct sim_world, bypass),
		{ 0 },
	};

	return sim_set_keys(world, keys, world, "the supply", words, count);
}

static int order_clear(struct sim_world *world, const struct sim_word *word)
{
	unsigned choice;
	int result = sim_parse_choice(world, word, "breaches|power|counters", &choice);

	if (result < 0)
		return result;
	if (choice == 0) {
		world->breach_count = 0;
	} else if (choice == 1) {
		world->power.ever_lost_power = world->power.ever_overloaded = false;
		world->power.power_losses = world->power.power_on_edges = 0;
	} else {
		for (size_t i = 0; i < world->bus_count; i++)
			world->buses[i].transfers = world->buses[i].bits = 0;
		for (struct sim_device *device = world->devices; device; device = device->next)
			device->writes = 0;
	}
	return 0;
}

/* An order such as "speed 60", handed over as speed=60. */
static int order_with_argument(struct sim_world *world, const struct sim_word *word)
{
	static const struct sim_key keys[] = {
		SIM_KEY("speed", SIM_FACTOR, struct sim_world, speed, 0.001, 100000),
		{ 0 },
	};
	double us;
	int result;

	if (sim_is_key(word, "clear"))
		return order_clear(world, word);
	if (!sim_is_key(word, "advance"))
		return sim_set_key(world, keys, world, word);
	result = sim_parse(world, word, SIM_TIME, 0, SIM_MAX_TIME_US, &us);
	if (result == 0)
		sim_advance(world, (uint64_t)us);
	return result;
}

static int dispatch(struct sim_world *world, const struct sim_word *words, size_t count)
{
	const struct sim_word *verb = &words[0];
	bool has_subject = count >= 2 && !words[1].value;
	int result = SIM_UNKNOWN_KEY;
	enum sim_kind kind;

	if (sim_is_action(verb, "add"))
		return order_add(world, words + 1, count - 1);
	if (sim_is_action(verb, "supply"))
		return order_supply(world, words + 1, count - 1);
	if (sim_is_action(verb, "thaw") && count == 1) {
		sim_replay_end(world);
		return 0;
	}
	if (sim_is_action(verb, "state") && count == 1) {
		world->long_reply = sim_state_json(world);
		return world->long_reply ? 0 : sim_fail(world, "out of memory");
	}
	if (has_subject && sim_is_action(verb, "mains"))
		return sim_order_mains(world, words + 1, count - 1);
	if (has_subject && sim_is_action(verb, "load"))
		return sim_order_load(world, words + 1, count - 1);
	if (has_subject && sim_is_action(verb, "fault"))
		return sim_order_fault(world, words + 1, count - 1);
	if (has_subject && sim_is_action(verb, "bus"))
		return sim_order_bus(world, words + 1, count - 1);
	if (has_subject && sim_is_action(verb, "gpio"))
		return sim_order_gpio(world, words + 1, count - 1);
	if (has_subject && sim_is_action(verb, "pin"))
		return sim_order_pin(world, words + 1, count - 1);
	if (has_subject && names_kind(verb, &kind))
		return sim_order_device(world, kind, words + 1, count - 1);
	if (has_subject && count == 2 && !verb->value)
		result = order_with_argument(
			world, &(struct sim_word){ verb->key, words[1].key, strlen(words[1].key) });
	if (result != SIM_UNKNOWN_KEY)
		return result;
	return sim_fail(
		world,
		"cannot understand this \"%s\" order. Orders: add KIND NAME, bus N, mux NAME, charger NAME, "
		"pack NAME, gpio CHIP, pin CHIP:OFFSET, mains on|off, load 40W, supply, fault KIND, speed N, "
		"advance 1h, state, clear "
		"WHAT",
		verb->key);
}

static void clear_reply(struct sim_world *world)
{
	free(world->long_reply);
	world->long_reply = NULL;
	world->message[0] = '\0';
}

int sim_order(struct sim_world *world, const char *text)
{
	char *buffer = malloc(strlen(text) + 1);
	struct reader reader = { text, buffer };
	struct order order;
	int result = 0;

	clear_reply(world);
	if (!buffer)
		return -ENOMEM;
	while (result == 0 && *reader.in) {
		result = read_order(world, &reader, &order);
		if (result < 0) {
			free(world->long_reply);
			world->long_reply = NULL;
		} else if (order.count > 0) {
			clear_reply(world);
			result = dispatch(world, order.words, order.count);
			sim_settle(world);
		}
	}
	free(buffer);
	return result;
}

int sim_orderf(struct sim_world *world, const char *format, ...)
{
	va_list arguments;
	char *text;
	int result;

	va_start(arguments, format);
	result = vasprintf(&text, format, arguments);
	va_end(arguments);
	if (result < 0)
		return -ENOMEM;
	result = sim_order(world, text);
	free(text);
	return result;
}

const char *sim_reply(const struct sim_world *world)
{
	return world->long_reply ? world->long_reply : world->message;
}
