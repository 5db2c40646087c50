/* The status as the verdict of a monitoring plugin. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* Also the exit statuses. */
enum check_state {
	CHECK_OK,
	CHECK_WARNING,
	CHECK_CRITICAL,
	CHECK_UNKNOWN
};

/* [@]low:high as the Monitoring Plugins define it: it alerts outside the range, or inside with @. */
struct check_range {
	const char *text; /* NULL for none */
	double low, high;
	bool inside;
};

struct check_thresholds {
	struct check_range warning, critical; /* on the overall charge in percent */
};

struct check_result {
	enum check_state state;
	char summary[640];
	char performance[2048];
};

bool check_range_parse(const char *text, struct check_range *ret);
struct check_result check_judge(const json_t *status, const struct check_thresholds *thresholds);
struct check_result check_unknown(const char *why);
const char *check_state_name(enum check_state state);
void check_write(FILE *out, const struct check_result *result);
