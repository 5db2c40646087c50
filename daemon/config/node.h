/* Reads values from libconfig's tree, and reports what is wrong with them at their original place. */
#pragma once

#include <libconfig.h>

#include <smbcharger/quantity.h>

#include "config/normalize.h"

#define NODE_KEY_SIZE ((CONFIG_MAX_NESTING + 1) * (CONFIG_MAX_KEY_LENGTH + 1))

struct checker {
	const struct normal_text *source;
	struct mistakes *mistakes;
	bool strict; /* see config_check() */
};

/* The words that may stand somewhere, to help with one that may not. */
struct vocabulary {
	const char *words[CONFIG_MAX_GROUP_KEYS];
	size_t count;
};

struct quantity_range {
	enum smbc_unit unit;
	int64_t min;
	int64_t max;
	bool may_be_off; /* which gives 0 */
};

void vocabulary_add(struct vocabulary *vocabulary, const char *word);
bool vocabulary_has(const struct vocabulary *vocabulary, const char *word);
const char *vocabulary_nearest(const struct vocabulary *vocabulary, const char *typed);

struct place node_place(const struct checker *checker, const config_setting_t *node);

/* The dotted key from the top or from the enclosing list entry, in NODE_KEY_SIZE bytes. Returns buffer. */
char *node_key(const config_setting_t *node, char *buffer);

/* The first reports the cause as it is, the second as "KEY: cause". */
PRINTF_LIKE(3, 4)
void node_report(struct checker *checker, const config_setting_t *node, const char *format, ...);
PRINTF_LIKE(3, 4)
void node_refuse(struct checker *checker, const config_setting_t *node, const char *format, ...);

/* These report the node's key, or its value, as unknown, with the nearest of the known ones or else all of
 * them. */
void node_refuse_key(struct checker *checker, const config_setting_t *node, const struct vocabulary *known);
void node_refuse_word(struct checker *checker, const config_setting_t *node, const char *word,
		      const struct vocabulary *known);
void node_refuse_other_keys(struct checker *checker, const config_setting_t *group,
			    const struct vocabulary *keys);

/* Gives a member of the group, which is a `what`, or reports it as missing, with an example of its value. */
const config_setting_t *node_require(struct checker *checker, const config_setting_t *group, const char *what,
				     const char *key, const char *example);

/* The rest report the mistake and return false, or -1, when the node is not what they read. */
bool node_is_group(struct checker *checker, const config_setting_t *node);

/* Spells any single value in SCANNER_TEXT_SIZE bytes, trimmed and with plain spaces. */
bool node_text(struct checker *checker, const config_setting_t *node, char *text);

/* The index of the word. */
int node_word(struct checker *checker, const config_setting_t *node, const struct vocabulary *known);

/* The node may be NULL, for a key that was left out. */
bool node_quantity(struct checker *checker, const config_setting_t *node, const struct quantity_range *range,
		   int64_t *ret);
