#include "records/pack_file.h"

/* So many of the newest points stay as they are. Before those, one a week is kept. */
#define DAILY_POINTS 90
#define MAX_POINTS 1000
#define WEEK_US (7 * USEC_PER_DAY - USEC_PER_HOUR)

/* A point that follows another so soon is kept only if it tells something new. */
#define SAME_DAY_US (20 * USEC_PER_HOUR)

/* A damaged line then costs only some of a pack's points. */
#define POINTS_IN_A_LINE 32

static const char *const tally_keys[TALLIES] = { "energy_out_mwh", "watched_s", "hot_s", "full_s",
						 "deeply_discharged_s" };

void pack_record_init(struct pack_record *record, const char *identity)
{
	*record = (struct pack_record){
		.facts = { .serial = UNKNOWN,
			   .design_mwh = UNKNOWN,
			   .full_mwh = UNKNOWN,
			   .cycle_count = UNKNOWN },
		.first_seen_wall_us = UNKNOWN,
		.last_seen_wall_us = UNKNOWN,
	};
	SET_TEXT(record->identity, "%s", identity);
}

struct pack_record *pack_record_find(const struct pack_records *records, const char *identity)
{
	for (size_t i = 0; identity && i < records->count; i++)
		if (strcmp(records->items[i].identity, identity) == 0)
			return &records->items[i];
	return NULL;
}

static json_t *points_entry(const struct pack_point *points, size_t count)
{
	json_t *list = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append_new(
			list, json_pack("[o, o, o, o, i]", entry_time(points[i].wall_us),
					json_known(points[i].full_mwh), json_known(points[i].cycle_count),
					json_known(points[i].resistance_mohm), points[i].carried_over));
	return list;
}

json_t *pack_record_entry(const struct pack_record *record)
{
	const struct pack_facts *facts = &record->facts;
	json_t *entry = json_pack(
		"{s:s, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "identity", record->identity,
		"name", json_text(facts->name), "manufacturer", json_text(facts->manufacturer), "device_name",
		json_text(facts->device_name), "manufacture_date", json_text(facts->manufacture_date),
		"serial", json_known(facts->serial), "design_mwh", json_known(facts->design_mwh), "full_mwh",
		json_known(facts->full_mwh), "cycle_count", json_known(facts->cycle_count), "first_seen_ms",
		entry_time(record->first_seen_wall_us), "last_seen_ms", entry_time(record->last_seen_wall_us),
		"points", points_entry(record->points, record->point_count));

	for (size_t i = 0; i < TALLIES; i++)
		if (record->tallies[i])
			json_put(entry, tally_keys[i], json_integer(record->tallies[i]));
	return entry;
}

/* The identity ends in the serial number, or in that and "@BAY". */
static int64_t serial_in(const char *identity)
{
	const char *last = strrchr(identity, '/');
	char *end;
	int64_t serial = last ? strtoll(last + 1, &end, 10) : 0;

	return serial > 0 && strchr("@", *end) ? serial : UNKNOWN;
}

json_t *pack_entry_from_state(const struct pack_history *history)
{
	struct pack_point points[MAX_CAPACITY_POINTS];
	struct pack_record record;
	json_t *entry;

	pack_record_init(&record, history->identity);
	SET_TEXT(record.facts.name, "%s", history->name);
	record.facts.serial = serial_in(history->identity);
	record.facts.design_mwh = history->design_mwh;
	record.points = points;
	for (size_t i = 0; i < history->capacity_count; i++) {
		const struct capacity_point *point = &history->capacity[i];

		points[record.point_count++] = (struct pack_point){ max64(point->wall_us, 0), point->full_mwh,
								    point->cycle_count, UNKNOWN, true };
		record.facts.full_mwh = point->full_mwh;
		record.facts.cycle_count = point->cycle_count;
		record.last_seen_wall_us = point->wall_us;
		if (point->wall_us >= EARLIEST_WALL_US)
			record.first_seen_wall_us = lowest_known(record.first_seen_wall_us, point->wall_us);
	}
	entry = pack_record_entry(&record);
	json_put(entry, "carried_over", json_true());
	return entry;
}

#define TAKE_TEXT(facts, member, entry)                                                \
	do {                                                                           \
		const char *text = json_string_value(json_object_get(entry, #member)); \
		if (text)                                                              \
			SET_TEXT((facts)->member, "%s", text);                         \
	} while (0)

static void take_number(int64_t *member, const json_t *entry, const char *key)
{
	if (entry_number(entry, key) >= 0)
		*member = entry_number(entry, key);
}

static void take_facts(struct pack_record *record, const json_t *entry)
{
	struct pack_facts *facts = &record->facts;

	TAKE_TEXT(facts, name, entry);
	TAKE_TEXT(facts, manufacturer, entry);
	TAKE_TEXT(facts, device_name, entry);
	TAKE_TEXT(facts, manufacture_date, entry);
	take_number(&facts->serial, entry, "serial");
	take_number(&facts->design_mwh, entry, "design_mwh");
	take_number(&facts->full_mwh, entry, "full_mwh");
	take_number(&facts->cycle_count, entry, "cycle_count");
	if (json_is_integer(json_object_get(entry, "last_seen_ms")))
		record->last_seen_wall_us = entry_read_time(json_object_get(entry, "last_seen_ms"));
}

static bool has_carried_over(const struct pack_record *record, size_t count, const struct pack_point *point)
{
	for (size_t i = 0; i < count; i++)
		if (record->points[i].carried_over && record->points[i].wall_us == point->wall_us &&
		    record->points[i].full_mwh == point->full_mwh)
			return true;
	return false;
}

static bool take_points(struct pack_record *record, const json_t *list)
{
	const size_t count_before = record->point_count;

	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *item = json_array_get(list, i);
		struct pack_point *grown, point = {
			entry_read_time(json_array_get(item, 0)),     journal_number(json_array_get(item, 1)),
			journal_number(json_array_get(item, 2)),      journal_number(json_array_get(item, 3)),
			journal_number(json_array_get(item, 4)) == 1,
		};

		if (!known(point.wall_us) ||
		    (point.carried_over && has_carried_over(record, count_before, &point)))
			continue;
		grown = array_grow(record->points, record->point_count, sizeof(*grown));
		if (!grown)
			return false;
		record->points = grown;
		grown[record->point_count++] = point;
	}
	return true;
}

static struct pack_record *add_record(struct pack_records *records, const char *identity)
{
	struct pack_record *record = records->items;

	if (records->count < MAX_PACK_RECORDS) {
		record = array_grow(records->items, records->count, sizeof(*record));
		if (!record)
			return NULL;
		records->items = record;
		record += records->count++;
	} else {
		/* The pack that has been away for longest makes room. */
		for (size_t i = 1; i < records->count; i++)
			if (records->items[i].last_seen_wall_us < record->last_seen_wall_us)
				record = &records->items[i];
		free(record->points);
	}
	pack_record_init(record, identity);
	return record;
}

static bool take(void *content, json_t *entry)
{
	const char *identity = json_string_value(json_object_get(entry, "identity"));
	struct pack_record *record = pack_record_find(content, identity);
	bool is_outdated = record && json_is_true(json_object_get(entry, "carried_over"));

	if (!identity || strlen(identity) >= PACK_IDENTITY_SIZE)
		return true;
	if (!record)
		record = add_record(content, identity);
	if (!record)
		return false;
	if (!is_outdated)
		take_facts(record, entry);
	record->first_seen_wall_us = lowest_known(record->first_seen_wall_us,
						  entry_read_time(json_object_get(entry, "first_seen_ms")));
	for (size_t i = 0; i < TALLIES; i++)
		record->tallies[i] = entry_add(record->tallies[i], entry_number(entry, tally_keys[i]));
	return take_points(record, json_object_get(entry, "points"));
}

static int compare_times(const void *a, const void *b)
{
	int64_t first_us = ((const struct pack_point *)a)->wall_us,
		second_us = ((const struct pack_point *)b)->wall_us;

	return (first_us > second_us) - (first_us < second_us);
}

static bool is_news(const struct pack_point *before, const struct pack_point *point)
{
	if (point->wall_us - before->wall_us >= SAME_DAY_US || known(point->resistance_mohm))
		return true;
	if (!known(point->full_mwh) || !known(before->full_mwh))
		return known(point->full_mwh);
	return llabs(point->full_mwh - before->full_mwh) * 100 > before->full_mwh;
}

static void drop_repeats(struct pack_record *record)
{
	int64_t resistance_mohm = UNKNOWN;
	size_t kept = 0;

	for (size_t i = 0; i < record->point_count; i++) {
		struct pack_point point = record->points[i];

		/* Each new daemon tells the last measurement again. */
		if (point.resistance_mohm == resistance_mohm)
			point.resistance_mohm = UNKNOWN;
		else if (known(point.resistance_mohm))
			resistance_mohm = point.resistance_mohm;
		if (kept == 0 || point.carried_over || is_news(&record->points[kept - 1], &point))
			record->points[kept++] = point;
	}
	record->point_count = kept;
}

static void thin_points(struct pack_record *record)
{
	struct pack_point *points = record->points;
	size_t kept = 1;

	if (record->point_count == 0)
		return;
	qsort(points, record->point_count, sizeof(*points), compare_times);
	drop_repeats(record);
	for (size_t i = 1; i < record->point_count; i++) {
		if (i + DAILY_POINTS >= record->point_count || points[i].carried_over ||
		    points[i].wall_us - points[kept - 1].wall_us >= WEEK_US)
			points[kept++] = points[i];
		else if (known(points[i].resistance_mohm))
			points[kept - 1].resistance_mohm = points[i].resistance_mohm;
	}
	/* The first point stays: it is what the later ones are compared with. */
	if (kept > MAX_POINTS)
		memmove(points + 1, points + 1 + kept - MAX_POINTS, (MAX_POINTS - 1) * sizeof(*points));
	record->point_count = kept > MAX_POINTS ? MAX_POINTS : kept;
}

static void thin(void *content)
{
	struct pack_records *records = content;

	for (size_t i = 0; i < records->count; i++)
		thin_points(&records->items[i]);
}

static void write_all(void *content, FILE *out)
{
	const struct pack_records *records = content;

	for (size_t i = 0; i < records->count; i++) {
		const struct pack_record *record = &records->items[i];
		struct pack_record heading = *record;

		heading.point_count = 0;
		journal_put(out, pack_record_entry(&heading));
		for (size_t first = 0; first < record->point_count; first += POINTS_IN_A_LINE) {
			size_t count =
				(size_t)min64((int64_t)(record->point_count - first), POINTS_IN_A_LINE);

			journal_put(out, json_pack("{s:s, s:o}", "identity", record->identity, "points",
						   points_entry(record->points + first, count)));
		}
	}
}

static void done(void *content)
{
	struct pack_records *records = content;

	for (size_t i = 0; i < records->count; i++)
		free(records->items[i].points);
	free(records->items);
}

const struct journal_type pack_file_type = {
	.file = "packs.jsonl",
	.format = 1,
	.content_size = sizeof(struct pack_records),
	.slack_bytes = 64 << 10,
	.take = take,
	.thin = thin,
	.write = write_all,
	.done = done,
};
