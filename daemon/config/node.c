#include "config/node.h"

#include <stdio.h>
#include <string.h>

#include "base/words.h"
#include "util/text.h"

#define CAUSE_SIZE 1536

void vocabulary_add(struct vocabulary *vocabulary, const char *word)
{
	if (vocabulary->count < ARRAY_SIZE(vocabulary->words))
		vocabulary->words[vocabulary->count++] = word;
}

bool vocabulary_has(const struct vocabulary *vocabulary, const char *word)
{
	for (size_t i = 0; i < vocabulary->count; i++)
		if (strcmp(vocabulary->words[i], word) == 0)
			return true;
	return false;
}

const char *vocabulary_nearest(const struct vocabulary *vocabulary, const char *typed)
{
	struct nearest_word nearest = { .typed = typed };

	for (size_t i = 0; i < vocabulary->count; i++)
		nearest_word_offer(&nearest, vocabulary->words[i]);
	return nearest.best;
}

static char *suggest(const struct vocabulary *known, const char *typed, char *buffer, size_t size)
{
	const char *nearest = vocabulary_nearest(known, typed);
	size_t used = 0;

	buffer[0] = '\0';
	if (nearest)
		snprintf(buffer, size, "did you mean \"%s\"?", nearest);
	for (size_t i = 0; !nearest && i < known->count && used < size; i++)
		used += (size_t)snprintf(buffer + used, size - used, "%s%s", i ? ", " : "use one of ",
					 known->words[i]);
	return buffer;
}

static const struct origin *origin_of(const struct checker *checker, const config_setting_t *node)
{
	int64_t line = min64(config_setting_source_line(node), (int64_t)checker->source->line_count);

	return &checker->source->origins[max64(line, 1) - 1];
}

struct place node_place(const struct checker *checker, const config_setting_t *node)
{
	return origin_of(checker, node)->place;
}

char *node_key(const config_setting_t *node, char *buffer)
{
	const config_setting_t *parent = config_setting_parent(node);
	const char *name = config_setting_name(node);

	buffer[0] = '\0';
	if (parent && config_setting_name(parent))
		node_key(parent, buffer);

	size_t used = strlen(buffer);

	if (name)
		snprintf(buffer + used, NODE_KEY_SIZE - used, "%s%s", used ? "." : "", name);
	return buffer;
}

void node_report(struct checker *checker, const config_setting_t *node, const char *format, ...)
{
	const struct origin *origin = origin_of(checker, node);
	char cause[MISTAKE_SIZE];

	/* Quotes alone would not mend it. */
	if (origin->unquoted)
		mistakes_cut(checker->mistakes, origin->place, NEEDS_QUOTES);
	FORMAT_ARGUMENTS(cause, sizeof(cause), format);
	mistakes_add(checker->mistakes, origin->place, "%s", cause);
}

void node_refuse(struct checker *checker, const config_setting_t *node, const char *format, ...)
{
	char key[NODE_KEY_SIZE];
	char cause[CAUSE_SIZE];

	if (origin_of(checker, node)->reported)
		return;
	FORMAT_ARGUMENTS(cause, sizeof(cause), format);
	node_key(node, key);

	/* The library's messages often start with the key. */
	bool named = strncmp(cause, key, strlen(key)) == 0 && strchr(": ", cause[strlen(key)]);

	node_report(checker, node, "%s%s%s", named ? "" : key, named ? "" : ": ", cause);
}

void node_refuse_key(struct checker *checker, const config_setting_t *node, const struct vocabulary *known)
{
	char key[NODE_KEY_SIZE];
	char advice[CAUSE_SIZE];

	node_report(checker, node, "unknown key \"%s\"; %s", node_key(node, key),
		    suggest(known, config_setting_name(node), advice, sizeof(advice)));
}

void node_refuse_other_keys(struct checker *checker, const config_setting_t *group,
			    const struct vocabulary *keys)
{
	const config_setting_t *node;

	for (unsigned i = 0; (node = config_setting_get_elem(group, i)); i++)
		if (!vocabulary_has(keys, config_setting_name(node)))
			node_refuse_key(checker, node, keys);
}

const config_setting_t *node_require(struct checker *checker, const config_setting_t *group, const char *what,
				     const char *key, const char *example)
{
	const config_setting_t *node = config_setting_get_member(group, key);

	if (!node)
		node_report(checker, group, "this %s has no %s; add something like %s = %s;", what, key, key,
			    example);
	return node;
}

void node_refuse_word(struct checker *checker, const config_setting_t *node, const char *word,
		      const struct vocabulary *known)
{
	char advice[CAUSE_SIZE];

	node_refuse(checker, node, "\"%.64s\" is unknown; %s", word,
		    suggest(known, word, advice, sizeof(advice)));
}

bool node_is_group(struct checker *checker, const config_setting_t *node)
{
	if (!config_setting_is_group(node))
		node_refuse(checker, node, "expected a group; write { key = value; ... }");
	return config_setting_is_group(node);
}

static void copy_trimmed(const char *from, char *to)
{
	size_t used = 0;
	size_t end = 0;

	while (*from && used < CONFIG_MAX_TEXT_LENGTH) {
		size_t blank = scanner_blank_length(from);

		if (blank == 0) {
			to[used++] = *from++;
			end = used;
		} else if (used > 0) {
			to[used++] = ' ';
		}
		from += blank;
	}
	to[end] = '\0';
}

bool node_text(struct checker *checker, const config_setting_t *node, char *text)
{
	text[0] = '\0';
	switch (config_setting_type(node)) {
	case CONFIG_TYPE_STRING:
		copy_trimmed(config_setting_get_string(node), text);
		if (text[0] == '\0')
			node_refuse(checker, node, "the value is empty; fill it in, or remove the key");
		return text[0] != '\0';
	case CONFIG_TYPE_INT:
		snprintf(text, SCANNER_TEXT_SIZE, "%d", config_setting_get_int(node));
		return true;
	case CONFIG_TYPE_BOOL:
		snprintf(text, SCANNER_TEXT_SIZE, "%s", config_setting_get_bool(node) ? "true" : "false");
		return true;
	default:
		node_refuse(checker, node, "expected a single value; remove the brackets");
		return false;
	}
}

int node_word(struct checker *checker, const config_setting_t *node, const struct vocabulary *known)
{
	char text[SCANNER_TEXT_SIZE];

	if (!node_text(checker, node, text))
		return -1;
	for (size_t i = 0; i < known->count; i++)
		if (text_same_name(text, known->words[i]))
			return (int)i;
	node_refuse_word(checker, node, text, known);
	return -1;
}

static bool is_in_range(const struct smbc_quantity *value, void *userdata)
{
	const struct quantity_range *range = userdata;

	return value->unit == SMBC_UNIT_OFF || (value->value >= range->min && value->value <= range->max);
}

bool node_quantity(struct checker *checker, const config_setting_t *node, const struct quantity_range *range,
		   int64_t *ret)
{
	uint32_t units = SMBC_UNIT_BIT(range->unit) | (range->may_be_off ? SMBC_UNIT_BIT(SMBC_UNIT_OFF) : 0);
	char text[SCANNER_TEXT_SIZE];
	char why[CAUSE_SIZE];
	struct smbc_quantity quantity;

	if (!node || !node_text(checker, node, text))
		return false;
	/* The key already says that the voltage is a cell's, so "/cell" may be left out. */
	if (range->unit == SMBC_UNIT_MV_PER_CELL)
		units |= SMBC_UNIT_BIT(SMBC_UNIT_MV);

	int r = smbc_quantity_parse_for(text, units, is_in_range, (void *)range, &quantity, why, sizeof(why));

	if (r < 0 && range->unit == SMBC_UNIT_BOOL) {
		node_refuse(checker, node, "%s", why);
		return false;
	}
	if (r < 0 || !is_in_range(&quantity, (void *)range)) {
		if (r >= 0)
			snprintf(why, sizeof(why), "\"%s\" is out of range", text);
		node_refuse(checker, node, "%s; use %s to %s%s", why, QUANTITY(range->unit, range->min),
			    QUANTITY(range->unit, range->max), range->may_be_off ? ", or \"off\"" : "");
		return false;
	}
	*ret = quantity.value;
	return true;
}
