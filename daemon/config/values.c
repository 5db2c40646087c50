/* Lists each value of a config with the place that it comes from, for `smbchargerd --check`. */
#include <stdio.h>
#include <string.h>

#include "config/read.h"
#include "util/text.h"

char *config_source_of(struct checker *checker, const config_setting_t *node)
{
	struct place place = node_place(checker, node);
	char *source;

	return mistakes_check_memory(checker->mistakes,
				     asprintf(&source, "%s:%u", place.file, place.line) < 0 ? NULL : source);
}

static void spell(FILE *stream, const config_setting_t *node)
{
	const config_setting_t *entry;

	if (config_setting_type(node) == CONFIG_TYPE_STRING)
		fputs(config_setting_get_string(node), stream);
	else if (config_setting_type(node) == CONFIG_TYPE_INT)
		fprintf(stream, "%d", config_setting_get_int(node));
	else if (config_setting_type(node) == CONFIG_TYPE_BOOL)
		fputs(config_setting_get_bool(node) ? "true" : "false", stream);
	for (unsigned i = 0; config_setting_is_list(node) && (entry = config_setting_get_elem(node, i));
	     i++) {
		fputs(i ? ", " : "", stream);
		spell(stream, entry);
	}
}

static void add_value(struct checker *checker, const config_setting_t *node, const char *key,
		      struct config *config)
{
	struct config_value *value = &config->values[config->value_count++];
	size_t size;
	FILE *stream = mistakes_check_memory(checker->mistakes, open_memstream(&value->text, &size));

	value->key = mistakes_check_memory(checker->mistakes, strdup(key));
	value->source = config_source_of(checker, node);
	if (!stream)
		return;
	spell(stream, node);
	fclose(stream);
}

static bool holds_keys(const config_setting_t *node)
{
	const config_setting_t *first =
		config_setting_is_list(node) ? config_setting_get_elem(node, 0) : node;

	return first && config_setting_is_group(first);
}

/* An entry of a list goes by its name, or else by its number. */
static void list_below(struct checker *checker, const config_setting_t *parent, const char *prefix,
		       struct config *config)
{
	const config_setting_t *node;

	for (unsigned i = 0; (node = config_setting_get_elem(parent, i)); i++) {
		const char *name = config_setting_name(node);
		char key[NODE_KEY_SIZE];

		if (name ||
		    (config_setting_is_group(node) && config_setting_lookup_string(node, "name", &name)))
			snprintf(key, sizeof(key), "%s%s%s", prefix, prefix[0] ? "." : "", name);
		else
			snprintf(key, sizeof(key), "%s.%u", prefix, i + 1);
		if (holds_keys(node))
			list_below(checker, node, key, config);
		else
			add_value(checker, node, key, config);
	}
}

void config_list_values(struct checker *checker, const config_setting_t *root, struct config *config)
{
	/* Each value starts a line. */
	config->values = calloc(checker->source->line_count + 1, sizeof(*config->values));
	if (mistakes_check_memory(checker->mistakes, config->values))
		list_below(checker, root, "", config);
}
