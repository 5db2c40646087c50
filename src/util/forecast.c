#include "util/forecast.h"

#include <errno.h>
#include <math.h>

#include "util/macros.h"

#define MIN_POINTS 4
#define MIN_DAYS 30
#define MIN_FALL_POINTS 0.5
#define MAX_NOISE_POINTS (FORECAST_JUMP_POINTS / 2.0)
#define HORIZON_DAYS (30 * 365.25)

/* Most gauges cannot tell their capacity more finely. */
#define MIN_NOISE_POINTS 0.25

/* Longer records are condensed to this many points, so that a slope over all pairs stays cheap. */
#define BINS 64
#define MAX_PAIRS (BINS * (BINS - 1) / 2)

/* The range allows for a loss this many times faster than the fastest trend, or slower than the slowest. */
#define RATE_MARGIN 1.5
#define NOISE_MARGIN 2

/*
 * Worn cells can reach a knee, from which on they fade several times as fast. Nothing in a record tells when,
 * so the low end takes it to come as soon as the pack is worn at all.
 */
#define KNEE_PERCENT 90
#define KNEE_FACTOR 3

/* The latest readings have left the trends when they are below them by both of these. */
#define BEND_POINTS 2.0
#define BEND_DEVIATIONS 3

/* For normal noise, from the median of the absolute deviations to the standard deviation. */
#define DEVIATIONS_PER_MEDIAN 1.4826

enum {
	STRAIGHT,
	ROOT,
	LATER_STRAIGHT,
	LATER_ROOT
};

/*
 * Cells at rest lose capacity with the square root of time, and cycled ones about evenly. Neither law is
 * assumed: each is fitted to the whole record, and to its later half, which shows a change of use sooner.
 */
static const struct trend {
	bool by_root;
	bool later_half;
} trends[FORECAST_TRENDS] = {
	[STRAIGHT] = { false, false },
	[ROOT] = { true, false },
	[LATER_STRAIGHT] = { false, true },
	[LATER_ROOT] = { true, true },
};

struct series {
	const struct health_point *points;
	size_t count;
};

static double larger(double a, double b)
{
	return a > b ? a : b;
}

static double smaller(double a, double b)
{
	return a < b ? a : b;
}

static int compare_numbers(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static int compare_days(const void *a, const void *b)
{
	const struct health_point *first = a, *second = b;
	int order = compare_numbers(&first->day, &second->day);

	return order ? order : compare_numbers(&second->percent, &first->percent);
}

static double median(double *values, size_t count)
{
	if (count == 0)
		return 0;
	qsort(values, count, sizeof(*values), compare_numbers);
	return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

static double last_day(struct series series)
{
	return series.points[series.count - 1].day;
}

static double span(struct series series)
{
	return last_day(series) - series.points[0].day;
}

/* The last share of the span, or more to have that many points. */
static struct series tail(struct series series, double share, size_t least_count)
{
	double from_day = last_day(series) - share * span(series);

	while (series.count > least_count && series.points[0].day < from_day)
		series = (struct series){ series.points + 1, series.count - 1 };
	return series;
}

/* The medians of equal stretches of time, so that a cluster of readings weighs no more than a single one. */
static struct series condense(struct series series, struct health_point bins[BINS], double *scratch)
{
	size_t count = 0, next = 0;

	for (size_t bin = 1; bin <= BINS; bin++) {
		double end_day = series.points[0].day + span(series) * (double)bin / BINS;
		size_t first = next;

		for (; next < series.count && (series.points[next].day < end_day || bin == BINS); next++)
			scratch[next - first] = series.points[next].percent;
		if (next > first)
			bins[count++] = (struct health_point){ (series.points[(first + next - 1) / 2].day +
								series.points[(first + next) / 2].day) /
								       2,
							       median(scratch, next - first) };
	}
	return (struct series){ bins, count };
}

static double age(const struct forecast *forecast, size_t trend, double day)
{
	double days = larger(day - forecast->first_day, 0);

	return trends[trend].by_root ? sqrt(days) : days;
}

/* The median slope of all pairs (Theil-Sen), which a few wrong readings do not move. It never rises. */
static double fit_rate(const struct forecast *forecast, size_t trend, struct series bins, double *scratch)
{
	size_t count = 0;

	if (trends[trend].later_half)
		bins = tail(bins, 0.5, MIN_POINTS - 1);
	for (const struct health_point *a = bins.points; a < bins.points + bins.count; a++) {
		for (const struct health_point *b = a + 1; b < bins.points + bins.count; b++) {
			double apart = age(forecast, trend, b->day) - age(forecast, trend, a->day);

			if (apart > 0)
				scratch[count++] = (a->percent - b->percent) / apart;
		}
	}
	return larger(median(scratch, count), 0);
}

/* From the last day on; negative before it. */
static double loss(const struct forecast *forecast, size_t trend, double day)
{
	return forecast->rates[trend] *
	       (age(forecast, trend, day) - age(forecast, trend, forecast->last_day));
}

static double mean_loss(const struct forecast *forecast, double day)
{
	double sum = 0;

	for (size_t trend = 0; trend < FORECAST_TRENDS; trend++)
		sum += loss(forecast, trend, day);
	return sum / FORECAST_TRENDS;
}

/* The median of a point and its neighbours, so that one wrong reading is no jump. */
static double steadied(struct series bins, size_t index)
{
	const struct health_point *point = &bins.points[index];

	if (index == 0 || index + 1 == bins.count)
		return point->percent;
	return median((double[]){ point[-1].percent, point->percent, point[1].percent }, 3);
}

/* Where the last step ends that the usual rate does not explain; 0 without one. */
static size_t find_last_jump(struct series bins, double *scratch)
{
	double rate;

	for (size_t i = 1; i < bins.count; i++)
		scratch[i - 1] = (bins.points[i - 1].percent - bins.points[i].percent) /
				 (bins.points[i].day - bins.points[i - 1].day);
	rate = larger(median(scratch, bins.count - 1), 0);
	for (size_t i = bins.count - 1; i > 0; i--) {
		double fall = steadied(bins, i - 1) - steadied(bins, i);
		double usual = rate * (bins.points[i].day - bins.points[i - 1].day);

		if (fall <= -FORECAST_JUMP_POINTS || fall - usual >= FORECAST_JUMP_POINTS)
			return i;
	}
	return 0;
}

/* Each reading, carried along the trends to the last day. */
static void carry_forward(const struct forecast *forecast, struct series series, double *ret)
{
	for (size_t i = 0; i < series.count; i++)
		ret[i] = series.points[i].percent + mean_loss(forecast, series.points[i].day);
}

static void fit_level(struct forecast *forecast, struct series series, double *scratch)
{
	struct series recent = tail(series, 0.1, MIN_POINTS - 1), later = tail(series, 0.5, MIN_POINTS);
	double middle;

	carry_forward(forecast, recent, scratch);
	forecast->percent = median(scratch, recent.count);
	carry_forward(forecast, later, scratch);
	middle = median(scratch, later.count);
	for (size_t i = 0; i < later.count; i++)
		scratch[i] = fabs(scratch[i] - middle);
	forecast->noise = larger(DEVIATIONS_PER_MEDIAN * median(scratch, later.count), MIN_NOISE_POINTS);
}

/* The noise from one reading to the next, which no misfit of the trends adds to. */
static double scatter(const struct forecast *forecast, struct series series, double *scratch)
{
	carry_forward(forecast, series, scratch);
	for (size_t i = 1; i < series.count; i++)
		scratch[i - 1] = fabs(scratch[i] - scratch[i - 1]);
	return larger(DEVIATIONS_PER_MEDIAN * median(scratch, series.count - 1) / M_SQRT2, MIN_NOISE_POINTS);
}

/* What follows the reading that stands highest above a straight line from the first to the latest health. */
static struct series since_bend(struct series series, double latest_percent)
{
	double slope = (latest_percent - steadied(series, 1)) / span(series), most = -INFINITY;
	size_t bend = 0;

	for (size_t i = 1; i + 1 < series.count; i++) {
		double height = steadied(series, i) - slope * series.points[i].day;

		if (height >= most) {
			most = height;
			bend = i;
		}
	}
	return (struct series){ series.points + bend + 1, series.count - bend - 1 };
}

/* The medians of a long record take months to see a knee that has begun, or a gauge's step down. */
static void fit_bend(struct forecast *forecast, struct series series, double *scratch)
{
	struct series latest = { series.points + series.count - (MIN_POINTS - 1), MIN_POINTS - 1 }, bins;
	double noise = scatter(forecast, tail(series, 0.5, MIN_POINTS), scratch);
	double clear_points = larger(BEND_POINTS, BEND_DEVIATIONS * noise), percent, rate;
	struct health_point storage[BINS];

	carry_forward(forecast, latest, scratch);
	percent = median(scratch, latest.count);
	if (forecast->percent - percent < clear_points)
		return;
	forecast->shortfall = forecast->percent - percent;
	bins = condense(since_bend(series, percent), storage, scratch);
	if (bins.count < MIN_POINTS || span(bins) < MIN_DAYS)
		return;
	rate = fit_rate(forecast, STRAIGHT, bins, scratch);
	/* A fade goes on, and a step does not. */
	if (rate * span(bins) < clear_points || fit_rate(forecast, LATER_STRAIGHT, bins, scratch) < rate / 2)
		return;
	forecast->bend_rate = rate;
	forecast->noise = noise;
}

static enum forecast_state fit(struct forecast *forecast, struct series series, double *scratch)
{
	struct health_point storage[BINS];
	struct series bins = condense(series, storage, scratch);
	size_t jump;

	if (bins.count < MIN_POINTS || span(series) < MIN_DAYS)
		return FORECAST_SHORT;
	forecast->first_day = series.points[0].day;
	forecast->last_day = last_day(series);

	/* What follows a jump counts once it is most of the record. */
	jump = find_last_jump(bins, scratch);
	bins = (struct series){ bins.points + jump, bins.count - jump };
	if (jump && (bins.count < MIN_POINTS || span(bins) < larger(span(series) / 2, MIN_DAYS)))
		return FORECAST_JUMPING;
	if (jump)
		series = tail(series, (last_day(series) - bins.points[0].day) / span(series), MIN_POINTS);

	for (size_t trend = 0; trend < FORECAST_TRENDS; trend++)
		forecast->rates[trend] = fit_rate(forecast, trend, bins, scratch);
	fit_level(forecast, series, scratch);
	fit_bend(forecast, series, scratch);
	if (forecast->noise > MAX_NOISE_POINTS)
		return FORECAST_JUMPING;
	if (forecast->bend_rate > 0 ||
	    -mean_loss(forecast, series.points[0].day) >= larger(MIN_FALL_POINTS, forecast->noise))
		return FORECAST_KNOWN;
	/* A single step down is a fall, but tells no rate. */
	return steadied(bins, 1) - (forecast->percent - forecast->shortfall) >=
			       larger(BEND_POINTS, BEND_DEVIATIONS * forecast->noise)
		       ? FORECAST_JUMPING
		       : FORECAST_FLAT;
}

int forecast_fit(struct health_point *points, size_t count, struct forecast *ret)
{
	double *scratch;

	*ret = (struct forecast){ .state = FORECAST_SHORT };
	if (count < MIN_POINTS)
		return 0;
	scratch = calloc(count + MAX_PAIRS, sizeof(*scratch));
	if (!scratch)
		return -ENOMEM;
	qsort(points, count, sizeof(*points), compare_days);
	ret->state = fit(ret, (struct series){ points, count }, scratch);
	free(scratch);
	return 0;
}

static double lose_with_knee(double percent, double lost)
{
	double beyond_knee = larger(lost - larger(percent - KNEE_PERCENT, 0), 0);

	return percent - lost - (KNEE_FACTOR - 1) * beyond_knee;
}

struct health_range forecast_at(const struct forecast *forecast, double day)
{
	double likely = forecast->percent - mean_loss(forecast, day), most = 0, least = INFINITY;
	double days = larger(day - forecast->last_day, 0), latest = forecast->percent - forecast->shortfall;
	double ahead = days / (forecast->last_day - forecast->first_day), bent = forecast->bend_rate * days;
	/* A gauge's error wanders, so it grows with the distance. */
	double noise = NOISE_MARGIN * forecast->noise * sqrt(1 + ahead);

	if (day < forecast->last_day)
		return (struct health_range){ likely, larger(likely - noise, 0), likely + noise };
	for (size_t trend = 0; trend < FORECAST_TRENDS; trend++) {
		most = larger(most, loss(forecast, trend, day));
		least = smaller(least, loss(forecast, trend, day));
	}
	/*
	 * Cells regain no capacity, so the high end only ever falls. It stays with the trends after a bend,
	 * which may be the gauge's alone. A bend is the knee, so no second one is allowed for on top of its
	 * rate.
	 */
	return (struct health_range){
		.likely = larger(latest - larger(mean_loss(forecast, day), bent), 0),
		.low = larger(
			smaller(lose_with_knee(latest, most * RATE_MARGIN), latest - bent * RATE_MARGIN) -
				noise,
			0),
		.high = larger(forecast->percent - least / RATE_MARGIN + NOISE_MARGIN * forecast->noise, 0),
	};
}

static bool is_below(const struct forecast *forecast, enum forecast_end end, double percent, double day)
{
	struct health_range range = forecast_at(forecast, day);

	return (end == FORECAST_EARLIEST ? range.low : range.likely) < percent;
}

bool forecast_day_below(const struct forecast *forecast, enum forecast_end end, double percent, double *ret)
{
	double above = 0, below = HORIZON_DAYS;

	if (!is_below(forecast, end, percent, forecast->last_day + below))
		return false;
	while (below - above > 0.01) {
		double middle = (above + below) / 2;

		if (is_below(forecast, end, percent, forecast->last_day + middle))
			below = middle;
		else
			above = middle;
	}
	*ret = forecast->last_day + above;
	return true;
}

const char *forecast_unknown_reason(enum forecast_state state)
{
	static const char *const reasons[] = { "short", "flat", "jumping", NULL };

	return reasons[state];
}
