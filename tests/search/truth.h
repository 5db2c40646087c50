/* What has really happened so far, and what the daemon could have seen of it. */
#pragma once

#include "story.h"

/* Three polls and a little: readings that differed only for so long prove nothing yet. */
#define FEW_POLLS_US (SECONDS(17) + truth.lag_us)

struct pack_truth {
	struct sim_pack_truth now;
	uint32_t effects;
	bool gave_way;          /* in a procedure, where the daemon could see it and keep it in mind */
	int64_t sagging_us;     /* since when it has been at the floor in a procedure; else 0 */
	bool may_be_shipped;    /* on the operator's word */
	bool only_one_register; /* is what hides its charger */
	double frozen_at_ma;
	int64_t frozen_us;
	int64_t alarmed_us; /* since when a charge alarm could have been seen and acted on; else 0 */
};

struct truth {
	struct story *story;
	const struct variant *config; /* in force */
	struct sim_power_truth power;
	struct pack_truth packs[MAX_PACKS];
	int64_t now_us;
	unsigned boots;
	bool path_open;
	int64_t unwritable_us; /* when writes last could not reach a charger */

	double peak_w;
	bool pulsed;
	bool load_changed;
	bool ever_lied;      /* a gauge did, or mains flapped, so the load that was measured may be wrong */
	int64_t on_mains_us; /* when mains last carried the load */
	int64_t changed_us;  /* when a trouble last changed the packs, the load, or what can be read */
	bool sound;          /* only ordinary life so far */
	bool memory_lost;    /* state.json was taken from the daemon */
	bool state_deleted;  /* which looks like a first start */
	int64_t lag_us;      /* what two rounds of passes take on the slowest that the bus has been */
	bool state_gone;     /* and so was the runtime copy, or the disk was full */
	bool dropped_in_trouble; /* a charger left the config while it could not be told anything */

	/* What the packs have given since the last shock, less what they got back; and of that, since a sign
	 * of the end. */
	double given_j;
	double warned_j;
	bool drain_visible;       /* the daemon has had the chance to learn that the packs carry the load */
	int64_t readable_us;      /* since when it could have learnt that; else 0 */
	int64_t hidden_us;        /* since when no pack has answered; else 0 */
	int64_t was_hidden_us;    /* when a pack or a charger last could not be read */
	int64_t in_sight_us;      /* when all last could */
	int64_t started_us;       /* of the daemon, or of its config */
	int64_t first_hidden_us;  /* when they began to be hidden */
	bool blind_for_good;      /* that has lasted about as long as a last act may look */
	int64_t false_current_us; /* when a gauge last showed a discharge that was none, and nothing that said
				     otherwise */
	int64_t thawed_us;        /* when a gauge last stopped hanging */
	int64_t packless_us;      /* when a bay was last empty, or its pack asleep */
	bool changed_unseen;      /* meanwhile, counting down from its last readings became pointless */
};

extern struct truth truth;

void truth_begin(struct story *story);
void truth_update(void);

/* Call these when a trouble has begun or ended, and when a daemon starts. */
void truth_note_trouble(const struct trouble *trouble);
void truth_note_start(const struct variant *config);

/* The effects on any pack. */
uint32_t truth_effects(void);

/* How long that much energy carries the highest present load. */
int64_t truth_lasts_us(double joules);
double truth_charge_percent(void);
int64_t truth_runtime_us(void);

/* Whether the pack's readings tell that it is near its end, or will not carry the load. */
bool truth_shows_end(const struct pack_truth *pack);

/* From a sign that the daemon can read until the disks are safe, if the daemon loses no time. */
int64_t truth_needed_us(void);
