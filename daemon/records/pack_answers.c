#include "records/pack_answers.h"

#include "base/clock.h"

#define RECENT_US (30 * USEC_PER_DAY)

/* A gauge that claims more is wrong. */
#define MAX_HEALTH_PERMILLE 2000

static int64_t health_permille(const struct pack_record *record, int64_t full_mwh)
{
	int64_t design_mwh = record->facts.design_mwh;

	return full_mwh >= 0 && design_mwh > 0 ? (full_mwh * 1000 + design_mwh / 2) / design_mwh : UNKNOWN;
}

static double day_of(int64_t wall_us)
{
	return (double)wall_us / USEC_PER_DAY;
}

/* Of the points whose time and capacity can be true. Returns their number. */
static size_t gather_health(const struct pack_record *record, int64_t wall_us, struct health_point *ret)
{
	size_t count = 0;

	for (size_t i = 0; i < record->point_count; i++) {
		const struct pack_point *point = &record->points[i];
		int64_t permille = health_permille(record, point->full_mwh);

		if (permille > 0 && permille <= MAX_HEALTH_PERMILLE && point->wall_us >= EARLIEST_WALL_US &&
		    point->wall_us <= wall_us + USEC_PER_DAY)
			ret[count++] = (struct health_point){ day_of(point->wall_us), (double)permille / 10 };
	}
	return count;
}

/* A single reading above both its neighbours is a slip of the gauge, and counts as the higher of them. */
static int64_t best_recent_percent(const struct health_point *points, size_t count, int64_t wall_us)
{
	int64_t best = UNKNOWN;

	for (size_t i = count; i-- > 0 && points[i].day >= day_of(wall_us - RECENT_US);) {
		int64_t percent = (int64_t)points[i].percent;

		if (i > 0 && i + 1 < count)
			percent = min64(percent, max64((int64_t)points[i - 1].percent,
						       (int64_t)points[i + 1].percent));
		best = max64(best, percent);
	}
	return best;
}

static bool judge(const struct pack_record *record, int64_t wall_us, struct pack_life *ret)
{
	CLEANUP(freep) struct health_point *points = calloc(record->point_count + 1, sizeof(*points));
	size_t count;

	if (!points)
		return false;
	count = gather_health(record, wall_us, points);
	*ret = (struct pack_life){ .is_read = true,
				   .first_seen_wall_us = record->first_seen_wall_us,
				   .design_mwh = record->facts.design_mwh,
				   .recent_percent = best_recent_percent(points, count, wall_us) };
	memcpy(ret->tallies, record->tallies, sizeof(ret->tallies));
	return forecast_fit(points, count, &ret->forecast) == 0;
}

struct replacement replacement_limit(const struct view *view, const struct pack_view *pack)
{
	struct replacement limit = { view->config->health.replace_below_percent, false, UNKNOWN, UNKNOWN };
	int64_t health = pack ? reading(pack->sample, SMBC_READING_HEALTH_PERCENT) : UNKNOWN, needed;

	if (health <= 0 || !known(view->needed_permille))
		return limit;
	/* The packs are taken to age alike. Where new ones would not do either, wear is not the trouble. */
	needed = (health * view->needed_permille + 999) / 1000;
	limit.for_runtime = needed > limit.percent && needed <= 100;
	if (limit.for_runtime)
		limit.percent = needed;
	return limit;
}

static int64_t time_below(const struct forecast *forecast, enum forecast_end end, int64_t percent)
{
	double day;

	if (forecast->state != FORECAST_KNOWN || !forecast_day_below(forecast, end, (double)percent, &day))
		return UNKNOWN;
	return (int64_t)day * USEC_PER_DAY;
}

void replacement_foresee(struct replacement *replacement, const struct forecast *forecast)
{
	replacement->earliest_wall_us = time_below(forecast, FORECAST_EARLIEST, replacement->percent);
	replacement->likely_wall_us = time_below(forecast, FORECAST_LIKELY, replacement->percent);
}

/* The time, and for each pack in a bay its identity and its limit. */
static json_t *make_request(const struct view *view)
{
	json_t *installed = json_array();

	FOREACH_BAY(view, pack) {
		struct replacement limit = replacement_limit(view, pack);

		if (pack->history)
			json_array_append_new(installed, json_pack("{s:s, s:I, s:b}", "identity",
								   pack->history->identity, "percent",
								   (json_int_t)limit.percent, "for_runtime",
								   limit.for_runtime));
	}
	return json_pack("{s:o, s:I, s:o}", "now", entry_time(clock_wall_us()), "percent",
			 (json_int_t)replacement_limit(view, NULL).percent, "installed", installed);
}

static int64_t time_of(const json_t *request)
{
	return max64(0, entry_read_time(json_object_get(request, "now")));
}

static const struct pack_record *record_of(const struct pack_records *records, const json_t *installed)
{
	return pack_record_find(records, json_string_value(json_object_get(installed, "identity")));
}

static void *answer_lives(void *content, const json_t *request)
{
	const json_t *installed = json_object_get(request, "installed");
	struct named_life *lives = calloc(json_array_size(installed) + 1, sizeof(*lives)), *next = lives;

	for (size_t i = 0; lives && i < json_array_size(installed); i++) {
		const struct pack_record *record = record_of(content, json_array_get(installed, i));

		if (record && judge(record, time_of(request), &next->life))
			memcpy(next++->identity, record->identity, PACK_IDENTITY_SIZE);
	}
	return lives;
}

void pack_file_ask_lives(struct journal *file, struct journal_query *query, const struct view *view)
{
	query->request = make_request(view);
	query->answer = answer_lives;
	journal_ask(file, query);
}

static json_t *percent_json(double percent)
{
	return json_scaled((int64_t)(percent * 10 + 0.5), 10);
}

static json_t *expected_json(const struct forecast *forecast, int64_t wall_us)
{
	static const int days_ahead[] = { 0, 90, 180, 365, 730 };
	json_t *points = json_array();

	for (size_t i = 0; forecast->state == FORECAST_KNOWN && i < ARRAY_SIZE(days_ahead); i++) {
		int64_t then_us = wall_us + days_ahead[i] * USEC_PER_DAY;
		struct health_range range = forecast_at(forecast, day_of(then_us));

		json_array_append_new(points, json_pack("{s:o, s:o, s:o, s:o}", "time", json_time(then_us),
							"health_percent", percent_json(range.likely),
							"low_percent", percent_json(range.low),
							"high_percent", percent_json(range.high)));
	}
	return points;
}

static json_t *capacity_json(const struct pack_point *point)
{
	return json_pack("{s:o, s:o, s:o}", "time", json_time(point->wall_us), "full_mwh",
			 json_known(point->full_mwh), "cycle_count", json_known(point->cycle_count));
}

static void put_readings(json_t *object, const struct pack_record *record)
{
	json_t *readings = json_array();
	int64_t resistance_mohm = UNKNOWN;

	for (size_t i = 0; i < record->point_count; i++) {
		const struct pack_point *point = &record->points[i];
		json_t *item = capacity_json(point);

		json_put(item, "health_percent", json_scaled(health_permille(record, point->full_mwh), 10));
		json_put(item, "resistance_mohm", json_known(point->resistance_mohm));
		json_array_append_new(readings, item);
		if (known(point->resistance_mohm))
			resistance_mohm = point->resistance_mohm;
	}
	json_put(object, "resistance_mohm", json_known(resistance_mohm));
	json_put(object, "readings", readings);
}

/* limit is the pack's part of the request if it is installed, and else the request itself. */
static json_t *record_json(const struct pack_record *record, const json_t *limit, const json_t *request)
{
	const struct pack_facts *facts = &record->facts;
	struct pack_life life;
	json_t *object;

	if (!judge(record, time_of(request), &life))
		return NULL;
	life.replacement.percent = entry_number(limit, "percent");
	life.replacement.for_runtime = json_is_true(json_object_get(limit, "for_runtime"));
	replacement_foresee(&life.replacement, &life.forecast);

	object = json_pack(
		"{s:o, s:o, s:b, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "identity",
		json_text(record->identity), "name", json_text(facts->name), "installed", limit != request,
		"manufacturer", json_text(facts->manufacturer), "device_name", json_text(facts->device_name),
		"manufacture_date", json_text(facts->manufacture_date), "serial", json_known(facts->serial),
		"design_mwh", json_known(facts->design_mwh), "full_mwh", json_known(facts->full_mwh),
		"health_percent", json_scaled(health_permille(record, facts->full_mwh), 10), "cycle_count",
		json_known(facts->cycle_count), "last_seen", json_time(record->last_seen_wall_us));
	json_object_update_new(object, life_json(&life));
	json_put(json_object_get(object, "forecast"), "points",
		 expected_json(&life.forecast, time_of(request)));
	put_readings(object, record);
	return object;
}

static int compare_last_seen(const void *a, const void *b)
{
	int64_t first_us = ((const struct pack_record *)a)->last_seen_wall_us;
	int64_t second_us = ((const struct pack_record *)b)->last_seen_wall_us;

	return (first_us < second_us) - (first_us > second_us);
}

/* The installed packs in the order of their bays, and then the others, the last seen first. */
static void *answer_records(void *content, const json_t *request)
{
	const json_t *installed = json_object_get(request, "installed");
	struct pack_records *records = content;
	bool listed[MAX_PACK_RECORDS] = { 0 };
	struct listing listing;

	if (records->count > 0)
		qsort(records->items, records->count, sizeof(*records->items), compare_last_seen);
	listing_begin(&listing, "\"packs\": ");
	for (size_t i = 0; i < json_array_size(installed); i++) {
		const struct pack_record *record = record_of(records, json_array_get(installed, i));

		if (!record)
			continue;
		listed[record - records->items] = true;
		listing_add(&listing, record_json(record, json_array_get(installed, i), request));
	}
	for (size_t i = 0; i < records->count; i++)
		if (!listed[i])
			listing_add(&listing, record_json(&records->items[i], request, request));
	return listing_end(&listing);
}

void pack_file_ask_records(struct journal *file, struct journal_query *query, const struct view *view)
{
	query->request = make_request(view);
	query->answer = answer_records;
	journal_ask(file, query);
}

/* A point a month, and all that were carried over. */
static json_t *monthly_json(const struct pack_record *record)
{
	json_t *points = json_array();
	int64_t next_us = 0;

	for (size_t i = 0; i < record->point_count; i++) {
		const struct pack_point *point = &record->points[i];

		if (!point->carried_over && (!known(point->full_mwh) || point->wall_us < next_us))
			continue;
		json_array_append_new(points, capacity_json(point));
		next_us = point->wall_us + 28 * USEC_PER_DAY;
	}
	return points;
}

static void *answer_capacities(void *content, const json_t *request)
{
	const struct pack_records *records = content;
	struct listing listing;

	listing_begin(&listing, "\"packs\": ");
	for (size_t i = 0; i < records->count; i++) {
		const struct pack_record *record = &records->items[i];

		listing_add(&listing,
			    json_pack("{s:o, s:o, s:o, s:o}", "identity", json_text(record->identity), "name",
				      json_text(record->facts.name), "design_mwh",
				      json_known(record->facts.design_mwh), "capacity",
				      monthly_json(record)));
	}
	return listing_end(&listing);
}

void pack_file_ask_capacities(struct journal *file, struct journal_query *query)
{
	query->answer = answer_capacities;
	journal_ask(file, query);
}
