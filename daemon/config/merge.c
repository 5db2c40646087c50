/*
 * Lays the drop-ins over the main file. Groups are merged key by key, and the chargers by their names. Any
 * other value, a list too, replaces the one before it.
 */
#include <libconfig.h>
#include <stdio.h>
#include <string.h>

#include "config/layers.h"
#include "util/text.h"

/* What the layers have to say on one key, the last word last. */
struct stack {
	struct {
		const config_setting_t *node;
		const struct normal_text *source;
	} items[1 + CONFIG_MAX_DROP_INS];
	size_t count;
};

struct merger {
	FILE *stream;
	struct normal_text *result;
	size_t lines;
};

static void write_value(struct merger *merger, const struct stack *stack);

static void push(struct stack *stack, const config_setting_t *node, const struct normal_text *source)
{
	stack->items[stack->count].node = node;
	stack->items[stack->count++].source = source;
}

/* A group stands where it was first opened, since that is where a missing key belongs. */
static void start_line(struct merger *merger, const struct stack *stack)
{
	unsigned line = config_setting_source_line(stack->items[0].node);
	const struct normal_text *source = stack->items[0].source;

	if (merger->lines < CONFIG_MAX_VALUES)
		merger->result->origins[merger->lines] =
			source->origins[max64(min64(line, (int64_t)source->line_count), 1) - 1];
	merger->lines++;
	fputc('\n', merger->stream);
}

static bool is_list_of_chargers(const config_setting_t *node)
{
	const char *name = config_setting_name(node);

	return config_setting_is_list(node) && name && strcmp(name, "chargers") == 0 &&
	       config_setting_is_root(config_setting_parent(node));
}

/* Adds a layer's word, which wipes out those before it unless both can be merged. */
static void lay_over(struct stack *stack, const config_setting_t *node, const struct normal_text *source)
{
	if (!node)
		return;
	if (stack->count > 0 && (config_setting_type(node) != config_setting_type(stack->items[0].node) ||
				 !(config_setting_is_group(node) || is_list_of_chargers(node))))
		stack->count = 0;
	push(stack, node, source);
}

static const char *name_within(const config_setting_t *parent, const config_setting_t *node)
{
	const char *name = NULL;

	if (config_setting_is_group(parent))
		return config_setting_name(node);
	if (is_list_of_chargers(parent) && config_setting_is_group(node))
		config_setting_lookup_string(node, "name", &name);
	return name;
}

/* A group's member of that key, or a list's first charger of that name. */
static const config_setting_t *find(const config_setting_t *parent, const char *name)
{
	const config_setting_t *node;

	for (unsigned i = 0; (node = config_setting_get_elem(parent, i)); i++)
		if (name_within(parent, node) && strcmp(name_within(parent, node), name) == 0)
			return node;
	return NULL;
}

/* Gathers what this and the later layers say on a child. Returns false if an earlier layer has had it. */
static bool gather(const struct stack *parents, size_t layer, const config_setting_t *child,
		   struct stack *ret)
{
	const char *name = name_within(parents->items[layer].node, child);

	ret->count = 0;
	/* A charger without a name, or with one that its file has used already, is left to be refused. */
	if (!name || parents->count == 1 || find(parents->items[layer].node, name) != child) {
		push(ret, child, parents->items[layer].source);
		return true;
	}
	for (size_t i = 0; i < layer; i++)
		if (find(parents->items[i].node, name))
			return false;
	for (size_t i = layer; i < parents->count; i++)
		lay_over(ret, find(parents->items[i].node, name), parents->items[i].source);
	return ret->count > 0;
}

static void write_children(struct merger *merger, const struct stack *parents)
{
	const config_setting_t *child;
	struct stack stack;

	for (size_t layer = 0; layer < parents->count; layer++)
		for (unsigned i = 0; (child = config_setting_get_elem(parents->items[layer].node, i)); i++) {
			if (!gather(parents, layer, child, &stack))
				continue;
			start_line(merger, &stack);
			if (config_setting_name(child))
				fprintf(merger->stream, "%s=", config_setting_name(child));
			write_value(merger, &stack);
			fputc(',', merger->stream);
		}
}

static void write_text(FILE *stream, const char *text)
{
	fputc('"', stream);
	for (; *text; text++)
		fprintf(stream,
			*text >= ' ' && *text <= '~' && *text != '"' && *text != '\\' ? "%c" : "\\x%02x",
			(uint8_t)*text);
	fputc('"', stream);
}

/* These are all the types that config_normalize() lets through. */
static void write_value(struct merger *merger, const struct stack *stack)
{
	const config_setting_t *node = stack->items[0].node;

	switch (config_setting_type(node)) {
	case CONFIG_TYPE_STRING:
		write_text(merger->stream, config_setting_get_string(node));
		break;
	case CONFIG_TYPE_INT:
		fprintf(merger->stream, "%d", config_setting_get_int(node));
		break;
	case CONFIG_TYPE_BOOL:
		fputs(config_setting_get_bool(node) ? "true" : "false", merger->stream);
		break;
	default:
		fputc(config_setting_is_group(node) ? '{' : '(', merger->stream);
		write_children(merger, stack);
		fputc(config_setting_is_group(node) ? '}' : ')', merger->stream);
	}
}

static bool write_layers(const struct layers *layers, const char *file_name, struct merger *merger)
{
	CLEANUP(freep)
	config_t *trees = mistakes_check_memory(layers->mistakes, calloc(layers->count, sizeof(*trees)));
	struct stack roots = { 0 };
	bool read = true;

	if (!trees)
		return false;
	for (size_t i = 0; i < layers->count; i++) {
		config_init(&trees[i]);
		read &= config_read_string(&trees[i], layers->items[i]->normal.text) == CONFIG_TRUE;
		push(&roots, config_root_setting(&trees[i]), &layers->items[i]->normal);
	}
	if (read)
		write_children(merger, &roots);
	else
		mistakes_add(layers->mistakes, (struct place){ .file = file_name },
			     "libconfig could not read the checked text; please report this as a bug");
	for (size_t i = 0; i < layers->count; i++)
		config_destroy(&trees[i]);
	return read;
}

/* The result becomes running.conf, so it must itself be a config within the limits. */
static bool normalize_again(const char *text, const char *file_name, struct mistakes *mistakes,
			    struct normal_text *ret)
{
	CLEANUP(freep) char *cause = NULL;
	struct normal_text again;
	struct mistakes own = { 0 };
	struct scanner scanner;
	bool whole;

	scanner_init(&scanner, text, "together", &own);
	whole = config_normalize(&scanner, &again);
	scanner_done(&scanner);
	free(again.origins);
	ret->text = again.text;
	ret->line_count = again.line_count;
	if (mistakes_finish(&own, file_name, &cause) >= 0 && whole)
		return true;

	const char *words = cause && strchr(cause, ' ') ? strchr(cause, ' ') + 1 : "memory ran out";

	mistakes_add(mistakes, (struct place){ .file = file_name }, "with its drop-ins, %.*s",
		     (int)strcspn(words, "\n"), words);
	return false;
}

bool layers_merge(const struct layers *layers, const char *file_name, struct normal_text *ret)
{
	CLEANUP(freep) char *text = NULL;
	struct merger merger = { .result = ret };
	size_t size;
	bool written;

	*ret = (struct normal_text){ .origins = calloc(CONFIG_MAX_VALUES, sizeof(*ret->origins)) };
	merger.stream = ret->origins ? open_memstream(&text, &size) : NULL;
	if (!merger.stream) {
		layers->mistakes->out_of_memory = true;
		return false;
	}
	written = write_layers(layers, file_name, &merger);
	if (fclose(merger.stream) != 0 || !text) {
		layers->mistakes->out_of_memory = true;
		return false;
	}
	return written && normalize_again(text, file_name, layers->mistakes, ret);
}
