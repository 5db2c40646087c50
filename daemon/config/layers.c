#include "config/layers.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define FOLDER "conf.d"
#define SUFFIX ".conf"

static struct layer *add_layer(struct layers *layers)
{
	struct layer *layer = mistakes_check_memory(layers->mistakes, calloc(1, sizeof(*layer)));

	if (layer)
		layers->items[layers->count++] = layer;
	layers->broken |= !layer;
	return layer;
}

/* All files share one limit of bytes, and one order in which their mistakes are told. */
static void normalize_last(struct layers *layers, const char *text, const char *file_name)
{
	struct layer *layer = layers->items[layers->count - 1];

	scanner_init(&layer->scanner, text, file_name, layers->mistakes);
	if (layers->count > 1) {
		const struct scanner *before = &layers->items[layers->count - 2]->scanner;

		layer->scanner.order = before->order;
		layer->scanner.bytes_left =
			(size_t)max64(0, (int64_t)before->bytes_left - (int64_t)strlen(text));
	}
	layers->broken |= !config_normalize(&layer->scanner, &layer->normal);
}

void layers_add_main(struct layers *layers, const char *text, const char *file_name)
{
	if (add_layer(layers))
		normalize_last(layers, text, file_name);
}

static bool is_same_file(const struct stat *a, const char *path)
{
	struct stat b;

	return stat(path, &b) == 0 && a->st_dev == b.st_dev && a->st_ino == b.st_ino;
}

/* A link to /dev/null switches a drop-in off. And a file that has had its @include is not read twice. */
static bool is_left_out(const struct layers *layers, const char *path)
{
	struct stat status;

	if (stat(path, &status) < 0)
		return false;
	for (size_t i = 0; i < layers->count; i++) {
		const struct scanner *scanner = &layers->items[i]->scanner;

		for (size_t j = 0; j < scanner->include_count; j++)
			if (is_same_file(&status, scanner->included[j]))
				return true;
	}
	return is_same_file(&status, "/dev/null");
}

static struct place place_of_file(const struct layers *layers, const char *path, unsigned line)
{
	return (struct place){ path, line, layers->items[layers->count - 1]->scanner.order };
}

static void add_drop_in(struct layers *layers, const char *folder, const char *name)
{
	CLEANUP(freep) char *path = NULL;
	CLEANUP(freep) char *text = NULL;
	struct text_error error = { 0 };
	struct layer *layer;

	if (asprintf(&path, "%s/%s", folder, name) < 0) {
		path = NULL;
		layers->mistakes->out_of_memory = true;
		return;
	}
	if (is_left_out(layers, path))
		return;
	if (text_read_file(path, layers->items[layers->count - 1]->scanner.bytes_left, &text, &error) < 0) {
		mistakes_add(layers->mistakes, place_of_file(layers, path, error.line), "%s",
			     error.line ? "this line " TEXT_IS_BROKEN : error.why);
		layers->broken = true;
		return;
	}
	layer = add_layer(layers);
	if (!layer)
		return;
	layer->path = path;
	layer->text = text;
	path = text = NULL;
	normalize_last(layers, layer->text, layer->path);
}

/* Editors and package managers leave hidden files and other endings behind. */
static int is_drop_in(const struct dirent *entry)
{
	const char *suffix = strrchr(entry->d_name, '.');

	return entry->d_name[0] != '.' && suffix && strcmp(suffix, SUFFIX) == 0;
}

/* By bytes, so that the locale changes nothing. */
static int by_name(const struct dirent **a, const struct dirent **b)
{
	return strcmp((*a)->d_name, (*b)->d_name);
}

void layers_add_drop_ins(struct layers *layers, const char *main_path)
{
	const char *slash = strrchr(main_path, '/');
	char folder[PATH_MAX];
	struct dirent **entries = NULL;
	int count;

	snprintf(folder, sizeof(folder), "%.*s" FOLDER, slash ? (int)(slash + 1 - main_path) : 0, main_path);
	/* /etc/conf.d belongs to some systems' init scripts. */
	if (layers->count == 0 || strcmp(folder, "/etc/" FOLDER) == 0)
		return;
	count = scandir(folder, &entries, is_drop_in, by_name);
	if (count < 0 && errno != ENOENT && errno != ENOTDIR)
		mistakes_add(layers->mistakes, place_of_file(layers, folder, 0),
			     "this folder cannot be read: %s; check its permissions", strerror(errno));
	if (count > CONFIG_MAX_DROP_INS)
		mistakes_add(layers->mistakes, place_of_file(layers, folder, 0),
			     "there are more drop-ins than the limit of %d; join some", CONFIG_MAX_DROP_INS);
	for (int i = 0; i < count; i++) {
		if (count <= CONFIG_MAX_DROP_INS)
			add_drop_in(layers, folder, entries[i]->d_name);
		free(entries[i]);
	}
	free((void *)entries);
}

void layers_done(struct layers *layers)
{
	for (size_t i = 0; i < layers->count; i++) {
		struct layer *layer = layers->items[i];

		scanner_done(&layer->scanner);
		free(layer->normal.origins);
		free(layer->normal.text);
		free(layer->text);
		free(layer->path);
		free(layer);
	}
	layers->count = 0;
}
