/* A config is its main file, and then the drop-ins of the conf.d beside it, in the order of their names. */
#pragma once

#include "config/normalize.h"

struct layer {
	char *path; /* NULL for the main file, whose name and text are the caller's */
	char *text;
	struct scanner scanner; /* the places of its values point into this */
	struct normal_text normal;
};

/* Starts zeroed, but for mistakes. */
struct layers {
	struct mistakes *mistakes;
	struct layer *items[1 + CONFIG_MAX_DROP_INS];
	size_t count;
	bool broken; /* a file could not be read to its end */
};

/* The text and the file name must outlive the layers. */
void layers_add_main(struct layers *layers, const char *text, const char *file_name);
void layers_add_drop_ins(struct layers *layers, const char *main_path);
void layers_done(struct layers *layers);

/* merge.c. Gives one text for all layers, in which each line keeps its place. The caller frees the members of
 * *ret, also after a failure. */
bool layers_merge(const struct layers *layers, const char *file_name, struct normal_text *ret);
