/*
 * All that the outputs know of the machine, as of the policy's last step. Readings that have expired are
 * unknown here, so no output judges that for itself. Any number may be UNKNOWN. The pointers lead into the
 * policy and the config, and hold until those next change.
 */
#pragma once

#include "base/words.h"
#include "model/pins.h"
#include "model/terms.h"
#include "policy/alerts.h"
#include "policy/decide/protection.h"
#include "policy/event.h"

struct pack_view {
	const char *name;
	const char *charger_name;
	const struct smbc_sample *sample;
	const struct smbc_sample *last_sample; /* however old; it tells which readings the pack offers */

	/* Released outputs differ on whether a pack in shipping mode is there. */
	bool detected;   /* it answers, or its charger senses it */
	int64_t present; /* 1 also once it is shipped; else 0 or UNKNOWN */
	bool installed;  /* true also while it enters or leaves shipping mode */

	bool usable;
	bool failed;
	bool removable;
	const char *removable_reason_id;
	const char *removable_reason;
	const char *state;
	int64_t permille;
	int64_t power_mw; /* positive into the pack */
	int64_t charge_timer_us;
	int64_t resistance_mohm;             /* as last measured, in a test or an outage */
	int64_t resistance_wall_us;          /* when that was */
	const struct resistance *resistance; /* the whole of that measurement, or NULL */
	int64_t baseline_mohm;
	const struct bay_test *test;        /* what the last self-test found in this bay */
	int64_t of_design_permille;         /* its charge, against the design capacity */
	const struct pack_history *history; /* NULL until the pack has told who it is */
	const struct pack_life *life;       /* NULL until its record has been read */
	int64_t heard_us;
};

struct charger_view {
	const char *name;
	const char *model;
	const struct charger_config *config;
	struct smbc_charger *profile;
	const struct unit_setting *settings;
	const struct report *report; /* the last, however old */
	uint64_t generation;         /* of what is wanted of it; the report tells which it has worked on */
	const struct smbc_sample *sample;
	bool online;
	bool unpowered; /* it is rightly silent: neither mains nor a pack feeds it */
	int64_t mains;
	int64_t sensed_mains; /* also of a charger that cannot be read as a whole */
	uint32_t abilities;
	uint32_t holds;
	const char *reason_id;
	const char *reason; /* why it is or is not charging; it points to the next */
	char reason_text[MESSAGE_SIZE];
	struct pack_view *packs;
	size_t bays;
};

struct view {
	const char *version;
	const struct config *config;
	const struct saved *saved;
	int64_t now_us;
	unsigned sleeps;    /* of the machine; only a change matters */
	int64_t expires_us; /* when the first of its readings does */
	bool ready;         /* every device has had its chance to report */
	bool leaving;       /* for a reload or the exit */

	enum power power;
	const char *power_name;
	bool power_was_known; /* now or earlier */
	bool on_battery;      /* when that was last known */
	bool running_out;     /* the packs carry the load unasked, whatever is said of mains */
	int64_t outage_since_us;
	int64_t read_us; /* of the newest reading of any device */
	bool stale;

	int64_t permille;
	int64_t runtime_us; /* known only while the packs are running out */
	int64_t expected_runtime_us;
	int64_t charged_runtime_us; /* the same, once the packs are at their charge limits */
	int64_t needed_permille;    /* of their capacity, for shutdown.required_runtime */
	int64_t time_to_full_us;    /* to the charge limit; 0 there, and UNKNOWN while nothing charges */
	int64_t load_mw;
	int64_t spread_permille;
	bool balanced;

	bool is_protected;
	uint32_t not_protected; /* a mask of enum unprotected */
	bool low;
	bool critical;
	const char *level;      /* the name of the one in force, or NULL */
	int64_t shutdown_in_us; /* the countdown of grace or after; else UNKNOWN */
	bool shutdown_pending;  /* that countdown is near its end, and has been announced */
	const char *swap_next;  /* the name of the pack to change first, or NULL */
	const char *usage;
	bool takes_others_down;                      /* other machines on the same packs must follow */
	const struct shutdown_record *shutdown;      /* NULL unless one is under way */
	const struct shutdown_record *last_shutdown; /* NULL while the record is of this run's order */

	enum procedure_kind procedure;
	const char *procedure_name;
	const char *procedure_step;
	const char *procedure_phase; /* NULL but for a learning cycle, as the next is UNKNOWN */
	int64_t procedure_remaining_us;
	uint32_t procedure_id;
	int64_t procedure_started_us;
	const struct procedure_outcome *last_procedure;
	bool must_stay_awake;
	bool muted;
	bool can_discharge;
	uint32_t common_abilities; /* that every charger has */

	const struct alert **alerts; /* those that are raised */
	size_t alert_count;
	struct charger_view *chargers;
	size_t charger_count;
	struct pack_view *packs;
	size_t pack_count;

	/* Only for view.c */
	const struct policy *policy;
	struct smbc_sample *no_readings;
};

#define FOREACH_CHARGER(view, name)                                \
	for (const struct charger_view *(name) = (view)->chargers; \
	     (name) < (view)->chargers + (view)->charger_count; (name)++)
#define FOREACH_BAY(view, name)                                                                           \
	for (const struct pack_view *(name) = (view)->packs; (name) < (view)->packs + (view)->pack_count; \
	     (name)++)

/* Takes a zeroed view, or an earlier one. It can fail only when the number of devices has changed. */
int view_update(struct view *view, const struct policy *policy);
void view_done(struct view *view);

/* NULL for NULL. */
const struct charger_view *view_of_unit(const struct view *view, const struct unit *unit);

/* This costs more and is seldom wanted, so it is worked out on request. */
struct timer_view {
	const struct pack_history *history; /* NULL until a pack has told who it is */
	bool due;
	bool timed_out;
	bool can_reset;
	int64_t timeout_us; /* UNKNOWN for a pack without a timer */
	int64_t next_in_us;
	struct answer next;
};
void view_charge_timer(const struct view *view, size_t pack, struct timer_view *ret);

/* Likewise. The texts may be NULL or empty. */
struct pin_view {
	const struct pin_config *config;
	const struct pin_report *report;
	const char *charger_name;
	bool works;
	const char *state;
	const char *meaning;
	const char *trust; /* of a pin that tells mains */
	char doubt[MESSAGE_SIZE];
};
bool view_pin(const struct view *view, size_t index, struct pin_view *ret); /* false past the last */

/* The pin through which the charger was last reset; NULL if that went over the bus. */
const struct pin_report *view_reset_pin(const struct view *view, const struct charger_view *charger,
					bool *ret_pulsing);
