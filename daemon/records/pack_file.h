/* The file of packs. The entries of one identity make its record: sums add up, and the later facts hold. */
#pragma once

#include "records/entries.h"

#define MAX_PACK_RECORDS 1024
#define PACK_TEXT_SIZE 132

struct pack_point {
	int64_t wall_us;
	int64_t full_mwh; /* this and the next two may be UNKNOWN */
	int64_t cycle_count;
	int64_t resistance_mohm; /* only where it was newly measured */
	bool carried_over;       /* from state.json; these are never thinned out */
};

/* Texts may be empty, and numbers UNKNOWN. */
struct pack_facts {
	char name[PACK_NAME_SIZE];
	char manufacturer[PACK_TEXT_SIZE];
	char device_name[PACK_TEXT_SIZE];
	char manufacture_date[16];
	int64_t serial;
	int64_t design_mwh;
	int64_t full_mwh;
	int64_t cycle_count;
};

struct pack_record {
	char identity[PACK_IDENTITY_SIZE];
	struct pack_facts facts;
	int64_t first_seen_wall_us;
	int64_t last_seen_wall_us;
	int64_t tallies[TALLIES];
	struct pack_point *points; /* oldest first, once the file is thinned out */
	size_t point_count;
};

/* The content of the file. */
struct pack_records {
	struct pack_record *items;
	size_t count;
};

extern const struct journal_type pack_file_type;

void pack_record_init(struct pack_record *record, const char *identity);
struct pack_record *pack_record_find(const struct pack_records *records, const char *identity);
json_t *pack_record_entry(const struct pack_record *record);

/* An entry with the capacities that release 0.1.0 kept in state.json. Taking it twice changes nothing. */
json_t *pack_entry_from_state(const struct pack_history *history);
