/*
 * A pack's health to come, from its health so far. The daemon and `chargectl forecast` share it, and
 * docs/internals/forecast.md has the method. Health is in percent of the design capacity.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A step of this many points is no ageing, but a fault or a gauge that has relearnt its capacity. */
#define FORECAST_JUMP_POINTS 10

#define FORECAST_DEFAULT_REPLACE_BELOW 60
#define FORECAST_TRENDS 4

struct health_point {
	double day; /* from any origin */
	double percent;
};

enum forecast_state {
	FORECAST_SHORT,
	FORECAST_FLAT,
	FORECAST_JUMPING,
	FORECAST_KNOWN,
};

struct forecast {
	enum forecast_state state; /* the rest holds only for FORECAST_KNOWN */
	double first_day;
	double last_day;
	double percent;                /* on the last day, without the noise */
	double noise;                  /* a standard deviation, in points */
	double rates[FORECAST_TRENDS]; /* at which each trend loses health */
	double shortfall;              /* by which the latest readings have clearly left the trends; or 0 */
	double bend_rate;              /* in points a day, if they left them by a faster fade; or 0 */
};

struct health_range {
	double likely, low, high;
};

enum forecast_end {
	FORECAST_EARLIEST, /* by the low end of the range */
	FORECAST_LIKELY,
};

/* Sorts the points by day. Fails only with -ENOMEM. */
int forecast_fit(struct health_point *points, size_t count, struct forecast *ret);

/* These two take a forecast that is known. */
struct health_range forecast_at(const struct forecast *forecast, double day);

/* The day on which the health falls below percent, at the earliest the last one. False beyond 30 years. */
bool forecast_day_below(const struct forecast *forecast, enum forecast_end end, double percent, double *ret);

/* "short", "flat" or "jumping"; NULL when it is known. */
const char *forecast_unknown_reason(enum forecast_state state);
