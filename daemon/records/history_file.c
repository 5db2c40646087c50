#include "records/history_file.h"

#define MINUTE_S 60
#define HOUR_S 3600
#define DAY_S 86400

/* So that no sum of weighted values overflows. */
#define MAX_VALUE INT32_MAX
#define MAX_WEIGHT (1 << 16)

/* The places in an entry. One of a minute ends before the interval. */
enum {
	AT_TIME,
	AT_POWER,
	AT_CHARGE,
	AT_BATTERY_POWER,
	AT_INPUT_POWER,
	AT_TEMPERATURE,
	AT_INTERVAL,
	AT_WEIGHT,
	AT_LOWEST_CHARGE,
};

/* The means of an interval. Its time is that of its first sample, as a time of day. */
struct span {
	struct history_sample mean;
	int64_t interval_s;
	int64_t weight; /* the samples in it */
	int64_t lowest_permille;
};

struct spans {
	struct span *items;
	size_t count;
};

json_t *history_file_entry(const struct history_sample *sample, int64_t wall_us)
{
	return json_pack("[o, s, o, o, o, o]", entry_time(wall_us), power_name(sample->power),
			 json_known(sample->permille), json_known(sample->battery_mw),
			 json_known(sample->input_mw), json_known(sample->millicelsius));
}

static int64_t value_at(const json_t *entry, size_t place)
{
	int64_t value = journal_number(json_array_get(entry, place));

	return value >= -MAX_VALUE && value <= MAX_VALUE ? value : UNKNOWN;
}

static enum power power_named(const char *name)
{
	if (strcmp(name, power_name(POWER_BATTERY)) == 0)
		return POWER_BATTERY;
	return strcmp(name, power_name(POWER_MAINS)) == 0 ? POWER_MAINS : POWER_UNKNOWN;
}

static bool take(void *content, json_t *entry)
{
	const char *power = json_string_value(json_array_get(entry, AT_POWER));
	int64_t wall_us = entry_read_time(json_array_get(entry, AT_TIME));
	struct spans *spans = content;
	struct span *grown;

	if (!power || !known(wall_us))
		return true;
	grown = array_grow(spans->items, spans->count, sizeof(*grown));
	if (!grown)
		return false;
	spans->items = grown;
	grown[spans->count++] = (struct span){
		.mean = { wall_us, power_named(power), value_at(entry, AT_CHARGE),
			  value_at(entry, AT_BATTERY_POWER), value_at(entry, AT_INPUT_POWER),
			  value_at(entry, AT_TEMPERATURE) },
		.interval_s = max64(value_at(entry, AT_INTERVAL), MINUTE_S),
		.weight = min64(max64(value_at(entry, AT_WEIGHT), 1), MAX_WEIGHT),
		.lowest_permille =
			lowest_known(value_at(entry, AT_LOWEST_CHARGE), value_at(entry, AT_CHARGE)),
	};
	return true;
}

struct mean {
	int64_t sum, weight;
};

static void mean_add(struct mean *mean, int64_t value, int64_t weight)
{
	if (known(value) && mean->weight < MAX_WEIGHT)
		*mean = (struct mean){ mean->sum + value * weight, mean->weight + weight };
}

static int64_t mean_value(struct mean mean)
{
	return mean.weight ? (mean.sum + (mean.sum < 0 ? -mean.weight : mean.weight) / 2) / mean.weight
			   : UNKNOWN;
}

static struct span join(const struct span *first, const struct span *end, int64_t interval_s)
{
	struct mean charge = { 0 }, battery = { 0 }, input = { 0 }, temperature = { 0 };
	struct span joined = { first->mean, max64(first->interval_s, interval_s), 0, UNKNOWN };

	for (const struct span *span = first; span < end; span++) {
		mean_add(&charge, span->mean.permille, span->weight);
		mean_add(&battery, span->mean.battery_mw, span->weight);
		mean_add(&input, span->mean.input_mw, span->weight);
		mean_add(&temperature, span->mean.millicelsius, span->weight);
		/* An outage shows however short it was. */
		if (span->mean.power == POWER_BATTERY || joined.mean.power == POWER_UNKNOWN)
			joined.mean.power = span->mean.power;
		joined.weight = min64(joined.weight + span->weight, MAX_WEIGHT);
		joined.lowest_permille = lowest_known(joined.lowest_permille, span->lowest_permille);
	}
	joined.mean.permille = mean_value(charge);
	joined.mean.battery_mw = mean_value(battery);
	joined.mean.input_mw = mean_value(input);
	joined.mean.millicelsius = mean_value(temperature);
	return joined;
}

/* Joins all but the newest ones into intervals of that length. Returns how many those make. */
static size_t coarsen(struct spans *spans, size_t spared, int64_t interval_s)
{
	const int64_t interval_us = interval_s * USEC_PER_SEC;
	struct span *items = spans->items;
	size_t older, joined = 0;

	if (spans->count <= spared)
		return 0;
	older = spans->count - spared;
	for (size_t first = 0, end = 0; first < older; first = end) {
		while (end < older &&
		       items[end].mean.time_us / interval_us == items[first].mean.time_us / interval_us)
			end++;
		items[joined++] = join(items + first, items + end, interval_s);
	}
	memmove(items + joined, items + older, spared * sizeof(*items));
	spans->count = joined + spared;
	return joined;
}

static int compare_times(const void *a, const void *b)
{
	int64_t first_us = ((const struct span *)a)->mean.time_us,
		second_us = ((const struct span *)b)->mean.time_us;

	return (first_us > second_us) - (first_us < second_us);
}

/* By count and not by age, so that a clock that is wrong for a while wipes nothing out. */
static void thin(void *content)
{
	struct spans *spans = content;
	size_t days;

	if (spans->count == 0)
		return;
	qsort(spans->items, spans->count, sizeof(*spans->items), compare_times);
	coarsen(spans, HISTORY_CAPACITY, HOUR_S);
	days = coarsen(spans, HISTORY_CAPACITY + HISTORY_FILE_HOURS, DAY_S);
	if (days <= HISTORY_FILE_DAYS)
		return;
	spans->count -= days - HISTORY_FILE_DAYS;
	memmove(spans->items, spans->items + days - HISTORY_FILE_DAYS, spans->count * sizeof(*spans->items));
}

static void write_all(void *content, FILE *out)
{
	const struct spans *spans = content;

	for (size_t i = 0; i < spans->count; i++) {
		const struct span *span = &spans->items[i];
		json_t *entry = history_file_entry(&span->mean, span->mean.time_us);

		if (span->interval_s > MINUTE_S) {
			json_array_append_new(entry, json_integer(span->interval_s));
			json_array_append_new(entry, json_integer(span->weight));
			json_array_append_new(entry, json_known(span->lowest_permille));
		}
		journal_put(out, entry);
	}
}

static void done(void *content)
{
	free(((struct spans *)content)->items);
}

const struct journal_type history_file_type = {
	.file = "history.jsonl",
	.format = 1,
	.content_size = sizeof(struct spans),
	.slack_bytes = 128 << 10,
	.take = take,
	.thin = thin,
	.write = write_all,
	.done = done,
};

static void *answer_last_day(void *content, const json_t *request)
{
	const struct spans *spans = content;
	int64_t wall_us = entry_read_time(json_object_get(request, "now"));
	struct earlier_samples *earlier =
		malloc(sizeof(*earlier) + HISTORY_CAPACITY * sizeof(earlier->items[0]));

	if (!earlier)
		return NULL;
	earlier->count = 0;
	for (size_t i = 0; i < spans->count && earlier->count < HISTORY_CAPACITY; i++) {
		const struct span *span = &spans->items[i];

		if (span->interval_s == MINUTE_S && span->mean.time_us <= wall_us &&
		    wall_us - span->mean.time_us <= USEC_PER_DAY)
			earlier->items[earlier->count++] = span->mean;
	}
	return earlier;
}

void history_file_ask_last_day(struct journal *file, struct journal_query *query, int64_t wall_us)
{
	query->request = json_pack("{s:o}", "now", entry_time(wall_us));
	query->answer = answer_last_day;
	journal_ask(file, query);
}

/* The finest that all of the samples from that time on still have. */
static int64_t interval_from(const struct spans *spans, int64_t since_us)
{
	int64_t interval_s = MINUTE_S;

	for (size_t i = 0; i < spans->count; i++)
		if (spans->items[i].mean.time_us >= since_us && spans->items[i].interval_s > interval_s)
			interval_s = spans->items[i].interval_s > HOUR_S ? DAY_S : HOUR_S;
	return interval_s;
}

static void *answer_since(void *content, const json_t *request)
{
	struct spans *spans = content;
	int64_t since_us = entry_read_time(json_object_get(request, "since"));
	int64_t interval_s = interval_from(spans, since_us);
	struct listing listing;
	char opening[64];

	if (interval_s > MINUTE_S)
		coarsen(spans, 0, interval_s);
	SET_TEXT(opening, "\"interval_s\": %d, \"samples\": ", (int)interval_s);
	listing_begin(&listing, opening);
	for (size_t i = 0; i < spans->count; i++) {
		const struct span *span = &spans->items[i];
		json_t *sample;

		if (span->mean.time_us < since_us)
			continue;
		sample = history_sample_json(&span->mean, span->mean.time_us);
		json_put(sample, "lowest_charge_percent", json_scaled(span->lowest_permille, 10));
		listing_add(&listing, sample);
	}
	return listing_end(&listing);
}

void history_file_ask(struct journal *file, struct journal_query *query, unsigned days, int64_t wall_us)
{
	query->request = json_pack("{s:o}", "since", entry_time(days ? wall_us - days * USEC_PER_DAY : 0));
	query->answer = answer_since;
	journal_ask(file, query);
}
