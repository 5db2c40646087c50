/* NUT's driver protocol: what upsd is told, and what its lines mean. No I/O but to a FILE. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "util/macros.h"

#define NUT_MAX_VARIABLES 64
#define NUT_MAX_COMMANDS 8
#define NUT_VALUE_SIZE 256 /* upsd cuts a value there */
#define NUT_LINE_SIZE 1024

struct nut_variable {
	const char *name; /* static */
	char value[NUT_VALUE_SIZE];
};

/* All that a peer knows of us. */
struct nut_table {
	struct nut_variable variables[NUT_MAX_VARIABLES];
	size_t variable_count;
	const char *commands[NUT_MAX_COMMANDS]; /* static */
	size_t command_count;
	bool stale;
};

/* The numbers of a TRACKING answer. */
enum nut_result {
	NUT_DONE,
	NUT_UNKNOWN,
	NUT_INVALID,
	NUT_FAILED,
};

/* The names that a peer sent are untrusted text. */
struct nut_handlers {
	enum nut_result (*command)(void *context, const char *name, const char *argument);
	enum nut_result (*set)(void *context, const char *name);
	void *context;
};

struct nut_session {
	char line[NUT_LINE_SIZE];
	size_t used;
	bool dumped;
	bool muted; /* it asked for no pushes */
};

/* Adds a variable, reduced to printable ASCII. An empty value is left out. */
PRINTF_LIKE(3, 4) void nut_put(struct nut_table *table, const char *name, const char *format, ...);
const struct nut_variable *nut_find(const struct nut_table *table, const char *name);

/* Writes the lines that take a peer from one table to the other. */
void nut_write_changes(FILE *out, const struct nut_table *from, const struct nut_table *to);

/* Whether a newline would now complete an instant command. */
bool nut_holds_command(const struct nut_session *session);

/* Takes a peer's bytes and writes the answers. Fails with -EMSGSIZE, or with -ESHUTDOWN after a goodbye. */
int nut_feed(struct nut_session *session, const struct nut_table *table, const struct nut_handlers *handlers,
	     const char *bytes, size_t size, FILE *out);
