/* The queries of the file of packs. */
#pragma once

#include "records/pack_file.h"

struct named_life {
	char identity[PACK_IDENTITY_SIZE];
	struct pack_life life;
};

/* The health at which the pack must go, and whether the runtime sets it. The times are left UNKNOWN. */
struct replacement replacement_limit(const struct view *view, const struct pack_view *pack);

/* Fills in the times. */
void replacement_foresee(struct replacement *replacement, const struct forecast *forecast);

/* The result is an array of struct named_life for the packs in the bays. An empty identity ends it. */
void pack_file_ask_lives(struct journal *file, struct journal_query *query, const struct view *view);

/* The result of each is the text of a JSON member "packs": that of GetPacks, and that of GetEvents. */
void pack_file_ask_records(struct journal *file, struct journal_query *query, const struct view *view);
void pack_file_ask_capacities(struct journal *file, struct journal_query *query);
