/* Dates as people and spreadsheets write them. */
#pragma once

#include "base/command.h"
#include "base/fields.h"

#define SECONDS_PER_DAY 86400.0

/* Of a date such as 01/02/2026. */
enum date_order {
	DAY_FIRST,
	MONTH_FIRST,
};

/*
 * Reads a date, which a time of day and a zone may follow, as seconds since 1970; NaN if it is none. Without
 * a zone it is in local time if that is asked for, and else in UTC.
 */
double date_parse(const char *text, enum date_order order, bool local);

struct phrase phrase_utc_date(double time);
struct phrase phrase_utc_time(double time); /* as field_time() reads it */

/* The option --since WHEN, a date or a time ago, as seconds since 1970. Without it, -INFINITY. */
int command_since(const struct command *command, double *ret);

#define SINCE_OPTION                                                                         \
	{                                                                                    \
		"since", "WHEN", "Only from then on: 2026-03-01, or 30 d for so long ago", 0 \
	}
