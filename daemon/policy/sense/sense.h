/*
 * Sensing turns readings into three estimates, and the decisions read only those: who carries the load
 * (source and drain), what the packs can really give (reserve), and how blind we are (sight). The steps run
 * in the order of this file. Each has a state of its own, and alone writes it.
 */
#pragma once

#include "model/terms.h"
#include "policy/sense/mean_load.h"

struct pack;
struct policy;
struct unit;

/* bays.c: which pack is in each bay, and its readings, without those that are physically impossible. */

void bays_init(struct pack *pack);
void bays_sense(struct policy *policy);
bool pack_is_valid(const struct policy *policy, const struct pack *pack);

/* Whether every pack that could carry the load answered when it was last asked. */
bool bays_all_answer(const struct policy *policy);

/* Soon after a start, a charger whose first pass has not ended may hold the pack that has the load. */
#define FIRST_PASS_PATIENCE_US (15 * USEC_PER_SEC)
bool bays_await_first_pass(const struct policy *policy);

/* Whether a pack has gone out of sight in this outage. It may still be carrying the load. */
bool bays_lost_one_in_outage(const struct policy *policy);

/* dark.c: whether a pack that has fallen silent together with its charger was pulled. */

/* Behind ideal diodes, a pack that stands this far above one that gives would have to give too. */
#define DIODE_MARGIN_PERCENT 3

/* How the packs shared the load when this one was last heard. */
struct share {
	int64_t voltage_mv;
	int64_t own_mw;
	int64_t others_mw;
};

void dark_note_shares(struct policy *policy);
bool dark_pack_was_pulled(struct policy *policy, const struct pack *pack);

/* Whether a charger is rightly silent, since neither mains nor a pack feeds it. */
bool unit_is_unpowered(const struct policy *policy, const struct unit *unit);

/* flow.c: whether a pack gives or takes current, by its current, its charge and its voltage together. */

struct flow {
	int64_t ma;        /* the best estimate, positive into the pack; or UNKNOWN */
	bool giving;       /* and no other witness opposes that */
	bool backed;       /* another witness supports it */
	bool gaining;      /* its charge and its voltage keep rising */
	bool suspect;      /* its charge has just fallen, which is worth a closer look */
	bool stands_still; /* a current is shown, but nothing moves: the gauge has hung */
	bool current_is_wrong;

	int64_t swung_us; /* when its current last changed much */

	unsigned mismatches; /* steps of the charge against the current, less those with it */
	int streak;          /* steps of the charge in a row; negative for falling ones */
	int64_t streak_since_us;
	int64_t giving_since_us; /* the last reading whose current showed no discharge */
	int64_t count_uah;
	int64_t stepped_us;
	int64_t step_gap_us;
	int64_t rate_ma;  /* of the streak */
	int voltage_sign; /* of its last move */
	int64_t voltage_moved_us;
	int64_t mark_mv;
	int64_t mark_ma;
};

void flow_init(struct flow *flow);
void flow_sense(struct policy *policy);

/* Whether two readings show one steady current. */
bool current_is_near(int64_t a_ma, int64_t b_ma);

/* What the pack gives at the estimated current; negative while it charges, and 0 if that is unknown. */
int64_t pack_given_mw(const struct pack *pack);

/* cells.c: what a pack's voltage says, whatever its gauge does. */

/* A falling voltage is acted on when it would reach the floor within this time. */
#define PLUNGE_NOTICE_US (75 * USEC_PER_SEC)

struct chemistry;

struct cells {
	int64_t least_permille; /* its charge lies between these two; both UNKNOWN for an unknown chemistry */
	int64_t most_permille;
	int64_t resistance_mohm; /* of the pack; UNKNOWN until its current has changed under our eyes */
	bool plunging;           /* the voltage falls ever faster, and is about to reach the floor */

	const struct chemistry *chemistry;
	bool measured_under_load;
	int64_t steady_us; /* the last readings at a steady current */
	int64_t steady_mv;
	int64_t steady_ma;
	int64_t steady_uah;
	int64_t window_us; /* where the measurement of the voltage's fall began */
	int64_t window_mv;
	int64_t window_ma;
	int64_t fall_uv_per_s; /* of a cell, in the window before */
};

void cells_init(struct cells *cells);
void cells_sense(struct policy *policy);
bool floor_is_unfit(const struct policy *policy, const struct pack *pack);
bool floor_guards(const struct policy *policy, const struct pack *pack);
bool pack_is_at_floor(const struct policy *policy, const struct pack *pack, int64_t margin_mv);

/* Whether its resistance would take it to the floor as soon as it had to give this much. */
bool pack_would_sag_to_floor(const struct policy *policy, const struct pack *pack, int64_t load_mw);

/* source.c: whether mains is there. */

/* A PMM35 takes 4 s to hand the load back to mains, and a poll to show it. */
#define SWITCH_BACK_US (5 * USEC_PER_SEC)

#define MIN_STABLE_MAINS_US (5 * USEC_PER_SEC)

struct source {
	enum power power;
	enum power last_power; /* the last that was known */
	int64_t last_power_since_us;
	bool outage_in_doubt; /* only a gauge's current has told of it so far */
	int64_t doubted_us;
	bool outage_seen; /* by this process, and not only remembered from the one before */

	int64_t loss_us;
	int64_t loss_noticed_us;
	int64_t refuted_loss_us; /* a pack has gained charge since this loss, so the charger is wrong about it
				  */
	int64_t supplied_us;     /* when a charger was last known to have its supply */
	int64_t outage_saved_us;
};

void source_sense(struct policy *policy);
bool power_is_steady_mains(const struct policy *policy, int64_t for_us);

/* drain.c: whether the packs carry the load, whatever is said of mains. */

/* A reading that showed the packs giving although mains was reported. */
struct leak {
	int64_t seen_us;
	int64_t input_mw;
};

struct drain {
	bool carrying;          /* the packs carry the load, or a part of it */
	bool on_purpose;        /* a procedure has opened the power paths, or has only just closed them */
	bool draining;          /* mains is reported, yet the packs keep giving unasked */
	int64_t carried_us;     /* when they last carried */
	int64_t repay_permille; /* how much of a second on battery a second of the present charging makes good
				 */

	int64_t battery_us; /* when the machine was last on battery */
	int64_t opened_us;  /* when a procedure last wanted the paths open */
	bool leaking;
	bool path_was_open;   /* in this spell of leaking */
	struct leak leaks[2]; /* the last, and the one before */
	int64_t given_mw;     /* when the packs last gave */
	int64_t strain_us;    /* spent leaking, less what charging has made good */
	int64_t strained_us;
};

void drain_sense(struct policy *policy);
bool power_input_is_open(const struct policy *policy);
bool power_comes_from_packs(const struct policy *policy); /* now or time and again, on our account or not */
bool power_is_exposed(const struct policy *policy);       /* the packs are running out unasked */
bool any_pack_gives(const struct policy *policy);         /* by its own word, which nothing opposes */

/* What all chargers draw from their supplies; UNKNOWN unless each tells it. */
int64_t chargers_input_mw(const struct policy *policy);

/* load.c: what the machine takes. */

struct load {
	int64_t mw;          /* or UNKNOWN */
	bool unsettled;      /* a current has just changed, so the next reading should come soon */
	int64_t stirred_us;  /* when a charger was last told something that changes a current */
	int64_t began_us;    /* when the packs began to carry it, */
	int64_t measured_us; /* and their last readings since; else UNKNOWN */
};

void load_sense(struct policy *policy);

/* charge.c: what is in a pack, by the most careful witness that counts. */

enum contradiction {
	CONTRADICTION_NONE,
	CONTRADICTION_CAPACITY, /* between the charge in percent and the remaining capacity */
	CONTRADICTION_TOO_HIGH, /* for the voltage, as is the next */
	CONTRADICTION_TOO_LOW,
	CONTRADICTION_STUCK,   /* the charge stays while current flows */
	CONTRADICTION_CURRENT, /* the charge moves against the current */
};

struct charge {
	int64_t permille;         /* the estimate; this and the next three may be UNKNOWN */
	int64_t counted_permille; /* the same, if the voltage had no say */
	int64_t gauge_permille;   /* as the gauge has it */
	int64_t full_mwh;
	enum contradiction contradiction;
	bool frozen; /* its readings have stopped, so that its charge is counted down */
};

void charge_init(struct charge *charge);
void charge_sense(struct policy *policy);

/* Its charge against the design capacity, as air freight counts it; rounded up, or UNKNOWN. */
int64_t charge_of_design_permille(const struct policy *policy, const struct pack *pack);

/* What the load is taken to be when packs of this capacity must be counted down. 0 if they are not. */
int64_t load_to_count_down(const struct policy *policy, int64_t full_mwh);

/* fitness.c: whether a pack would carry the load. */

struct fitness {
	bool says_stop;        /* it has raised terminate-discharge, or opened its switch */
	bool withholds;        /* it has given nothing while packs of a lower voltage carried the load */
	bool cannot_discharge; /* either, and not because it is empty */
	bool spent;            /* its voltage says that it is at its end */
	uint32_t unfit;        /* why protection may not rest on it, as a mask of enum unprotected */

	int64_t withheld_since_us;
	unsigned overloads; /* in a row, with only short pauses */
	int64_t overloaded_us;
	bool was_overloaded;
};

void fitness_sense(struct policy *policy);

/* Whether this load, from this pack alone, is above battery.max_discharge_current. */
bool pack_is_overloaded(const struct pack *pack, int64_t load_mw);
int64_t pack_end_mv(const struct pack *pack); /* at which that is reckoned */

/* Whether the load would be above its rating, or take it to the floor, once that other pack is gone. */
bool pack_would_give_way(const struct policy *policy, const struct pack *pack, const struct pack *gone);

/* reserve.c: what the packs can give together. */

/* The sum of some packs. The numbers may be UNKNOWN. */
struct stock {
	size_t packs;
	const struct pack
		*fullest; /* behind ideal diodes, the one with the highest voltage carries the load */
	int64_t permille;
	int64_t counted_permille; /* the same, if the voltages had no say */
	int64_t energy_mwh;
	int64_t full_mwh;
	int64_t runtime_us;
	bool exhausted;      /* each is spent, or says that it must stop */
	bool says_stop;      /* each says so */
	bool at_floor;       /* each is */
	bool floor_guards;   /* one of them */
	bool ungauged_leads; /* a pack whose charge is unknown carries the load alone, so the sums say nothing
				yet */
};

struct reserve {
	struct stock stock;     /* of the usable packs */
	struct stock fit;       /* of those on which protection may rest */
	struct stock remaining; /* the same as stock; without a usable pack, the best that is still known */
	int64_t evidence_us; /* of the newest readings in remaining; the present time if it is counted down */
	int64_t runtime_us;  /* UNKNOWN unless the packs are running out */
	int64_t told_runtime_us; /* the same at the mean load, for people and programs */

	struct stock last_seen;
	struct mean_load mean_load;
	int64_t unseen_uj;
};

void reserve_init(struct reserve *reserve);
void reserve_sense(struct policy *policy);
struct stock stock_of(const struct policy *policy,
		      bool (*counts)(const struct pack *pack, const void *context), const void *context);
bool reserve_is_believed(const struct policy *policy); /* no usable pack's gauge is in doubt */
int64_t reserve_at_limits_us(const struct policy *policy, const struct stock *stock); /* of a known runtime */
int64_t reserve_bridges_us(const struct policy *policy); /* from an outage now until the shutdown */

/* outage.c: since when the present outage has lasted, which is kept in the saved state. */

void outage_sense(struct policy *policy);

/* Keeps a sum of time for the next process. Only growth and its end are worth a write. */
void outage_remember(struct policy *policy, int64_t *saved_us, int64_t sum_us);

/* sight.c: how blind we are. */

struct sight {
	int64_t read_us; /* of the newest reading of any device */
	bool stale;
	int64_t blind_us; /* for which the packs have carried the load since a usable one was last heard */
	int64_t witnessed_us; /* when an outage could last have been seen */
	bool was_carrying;
};

void sight_sense(struct policy *policy);

/* False for a machine whose hardware has no way to tell an outage. */
bool sight_has_witness(const struct policy *policy);
