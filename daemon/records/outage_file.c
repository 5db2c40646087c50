#include "records/outages.h"

/* Each daemon works out the start anew. Two outages are at least 5 s apart. */
#define SAME_START_US (2 * USEC_PER_SEC)

static const char *const end_names[] = { "unknown", "mains-restored", "shutdown" };

struct outages {
	struct outage *items; /* in the order in which they happened, whatever the clock said */
	size_t count;
};

json_t *outage_entry(const struct outage *outage)
{
	return json_pack("[o, I, o, o, o, s]", entry_time(outage->start_wall_us),
			 (json_int_t)outage->duration_ms, json_known(outage->energy_mwh),
			 json_known(outage->start_permille), json_known(outage->lowest_permille),
			 end_names[outage->end]);
}

static bool read_entry(json_t *entry, struct outage *ret)
{
	json_t *start, *duration, *energy, *start_charge, *lowest_charge;
	const char *end;

	if (json_unpack(entry, "[o, o, o, o, o, s]", &start, &duration, &energy, &start_charge,
			&lowest_charge, &end) < 0)
		return false;
	*ret = (struct outage){ entry_read_time(start),        journal_number(duration),
				journal_number(energy),        journal_number(start_charge),
				journal_number(lowest_charge), OUTAGE_END_UNKNOWN };
	for (size_t i = 0; i < ARRAY_SIZE(end_names); i++)
		if (strcmp(end, end_names[i]) == 0)
			ret->end = (enum outage_end)i;
	return known(ret->start_wall_us) && ret->duration_ms >= 0;
}

static void add_part(struct outage *outage, const struct outage *part)
{
	outage->duration_ms = max64(outage->duration_ms, part->duration_ms);
	if (known(part->energy_mwh))
		outage->energy_mwh = entry_add(max64(outage->energy_mwh, 0), part->energy_mwh);
	if (!known(outage->start_permille))
		outage->start_permille = part->start_permille;
	outage->lowest_permille = lowest_known(outage->lowest_permille, part->lowest_permille);
	/* If it goes on after mains was back, that was only a blink. */
	if (part->end != OUTAGE_END_UNKNOWN || outage->end == OUTAGE_END_MAINS)
		outage->end = part->end;
}

static bool take(void *content, json_t *entry)
{
	struct outages *outages = content;
	struct outage *last = outages->count ? &outages->items[outages->count - 1] : NULL, *grown;
	struct outage outage;

	if (!read_entry(entry, &outage))
		return true;
	if (last && llabs(last->start_wall_us - outage.start_wall_us) < SAME_START_US) {
		add_part(last, &outage);
		return true;
	}
	grown = array_grow(outages->items, outages->count, sizeof(*grown));
	if (!grown)
		return false;
	outages->items = grown;
	grown[outages->count++] = outage;
	return true;
}

static void thin(void *content)
{
	struct outages *outages = content;

	if (outages->count <= MAX_STORED_OUTAGES)
		return;
	memmove(outages->items, outages->items + outages->count - MAX_STORED_OUTAGES,
		MAX_STORED_OUTAGES * sizeof(*outages->items));
	outages->count = MAX_STORED_OUTAGES;
}

static void write_all(void *content, FILE *out)
{
	const struct outages *outages = content;

	for (size_t i = 0; i < outages->count; i++)
		journal_put(out, outage_entry(&outages->items[i]));
}

static void done(void *content)
{
	free(((struct outages *)content)->items);
}

const struct journal_type outage_file_type = {
	.file = "outages.jsonl",
	.format = 1,
	.content_size = sizeof(struct outages),
	.slack_bytes = 16 << 10,
	.take = take,
	.thin = thin,
	.write = write_all,
	.done = done,
};

static json_t *outage_json(const struct outage *outage, bool goes_on)
{
	int64_t end_us = outage->start_wall_us + outage->duration_ms * USEC_PER_MS;

	return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:s?}", "start", json_time(outage->start_wall_us),
			 "end", json_time(goes_on ? UNKNOWN : end_us), "duration_s",
			 json_scaled(outage->duration_ms / 100, 10), "energy_wh",
			 json_scaled(outage->energy_mwh, 1000), "start_charge_percent",
			 json_scaled(outage->start_permille, 10), "lowest_charge_percent",
			 json_scaled(outage->lowest_permille, 10), "ended_by",
			 goes_on ? NULL : end_names[outage->end]);
}

static void *answer(void *content, const json_t *request)
{
	const struct outages *outages = content;
	bool goes_on = json_is_true(json_object_get(request, "goes_on"));
	struct listing listing;

	listing_begin(&listing, "\"outages\": ");
	for (size_t i = 0; i < outages->count; i++) {
		const struct outage *outage = &outages->items[i];

		listing_add(&listing, outage_json(outage, goes_on && i + 1 == outages->count &&
								  outage->end == OUTAGE_END_UNKNOWN));
	}
	return listing_end(&listing);
}

void outage_file_ask(struct journal *file, struct journal_query *query, bool last_goes_on)
{
	query->request = json_pack("{s:b}", "goes_on", last_goes_on);
	query->answer = answer;
	journal_ask(file, query);
}
