/* A pack after the Smart Battery Data Specification 1.1: sbs.c reads it, decode.c makes the readings. */
#pragma once

#include "batteries/pack.h"

/* In the order of reading: first what tells the pack and its units. */
enum sbs_word {
	SBS_SERIAL,
	SBS_DATE,
	SBS_MODE,
	SBS_SPECIFICATION,
	SBS_DESIGN_CAPACITY,
	SBS_DESIGN_VOLTAGE,
	SBS_STATUS,
	SBS_VOLTAGE,
	SBS_CURRENT,
	SBS_AVERAGE_CURRENT,
	SBS_CHARGE,
	SBS_REMAINING,
	SBS_TEMPERATURE,
	SBS_REQUESTED_CURRENT,
	SBS_REQUESTED_VOLTAGE,
	SBS_FULL,
	SBS_ABSOLUTE_CHARGE,
	SBS_MAX_ERROR,
	SBS_CYCLES,
	SBS_TIME_TO_EMPTY,
	SBS_AVERAGE_TIME_TO_EMPTY,
	SBS_AVERAGE_TIME_TO_FULL,
	SBS_CAPACITY_ALARM,
	SBS_TIME_ALARM,
	SBS_AT_RATE,
	SBS_AT_RATE_TIME_TO_FULL,
	SBS_AT_RATE_TIME_TO_EMPTY,
	SBS_AT_RATE_OK,
	SBS_WORD_COUNT,
};

enum sbs_block {
	SBS_MANUFACTURER,
	SBS_DEVICE_NAME,
	SBS_CHEMISTRY,
	SBS_MANUFACTURER_DATA,
	SBS_BLOCK_COUNT,
};

#define SBS_MODE_CAPACITY_IN_10MWH 0x8000
#define SBS_MODE_NO_BROADCASTS 0x4000
#define SBS_MODE_CONDITION_FLAG 0x0080

/* All that is dropped when another pack appears. */
struct sbs_pack {
	struct register_state words[SBS_WORD_COUNT];
	struct register_state blocks[SBS_BLOCK_COUNT];
	char texts[SBS_BLOCK_COUNT][SAMPLE_TEXT_SIZE];
	char date[sizeof("YYYY-MM-DD")];
	unsigned cells;
	bool extended; /* a gauge that builds on this one has seen the pack */
};

struct sbs {
	struct sbs_pack pack;
	bool answering;
	bool searched;               /* every register was tried since something last changed */
	enum presence sensed_before; /* at the last poll */
	size_t next_probe;
	/* As last read with a right PEC. The first is 0 once that pack has left. */
	uint16_t checked_specification;
	uint16_t checked_serial;
	uint16_t checked_date;
};

extern const struct gauge gauge_sbs;
extern const struct register_spec sbs_words[SBS_WORD_COUNT];
extern const struct register_spec sbs_blocks[SBS_BLOCK_COUNT];

/* Whether haste leaves the word out just now. */
bool sbs_word_waits(const struct battery *battery, const struct sbs_pack *pack, enum sbs_word index);

/* Of the words that wait, the one whose turn it is; SBS_WORD_COUNT if there is none. */
enum sbs_word sbs_most_overdue(const struct battery *battery, const struct sbs_pack *pack);

/* Nothing is written to an address that does not answer like a pack. */
int sbs_require_pack(struct battery *battery);
int sbs_refuse_silence(const struct device *device);
int sbs_set_broadcasts(struct battery *battery, bool broadcasts);

/* Also learns the pack's date and cell count, once they can be told. */
void sbs_decode(struct sbs_pack *pack, struct smbc_sample *sample);

/* inspect.c */

extern const struct dump_register sbs_map[];

/* How many of four signs of a battery it shows; negative when it is silent. */
int sbs_count_signs(struct look *look);
bool sbs_fits(struct look *look, const struct smbc_model *model);
