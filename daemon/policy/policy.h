/*
 * The policy turns the config, the saved state, the devices' reports and the time into desired states, alerts
 * and events. Nothing in this folder does I/O or reads a clock.
 */
#pragma once

#include "base/words.h"
#include "model/request.h"
#include "model/saved.h"
#include "policy/alerts.h"
#include "policy/decide/design_limit.h"
#include "policy/decide/excess.h"
#include "policy/decide/levels.h"
#include "policy/decide/pack_alarm.h"
#include "policy/decide/protection.h"
#include "policy/decide/shutdown.h"
#include "policy/decide/zones.h"
#include "policy/event.h"
#include "policy/procedures/learning.h"
#include "policy/procedures/self_test.h"
#include "policy/sense/pins.h"
#include "policy/sense/resistance.h"
#include "policy/sense/sense.h"

/* What protects the load or a pack waits no longer than this for the disk. */
#define DISK_PATIENCE_US (2 * USEC_PER_SEC)

/* A procedure is given up after waiting this long for it. */
#define DISK_DEADLINE_US (30 * USEC_PER_SEC)

enum ship_goal {
	GOAL_NONE,
	GOAL_STAY,  /* ship it and keep it so */
	GOAL_CYCLE, /* ship it and wake it, which resets its charge timer */
};

struct shipment {
	enum ship_goal goal;
	unsigned attempts;
	int64_t asked_us;
	int64_t sent_us;
	int64_t quiet_since_us; /* no charger voltage since then; else UNKNOWN */
	int64_t waking_since_us;
	bool awaits_disk; /* the command follows once the doubt is saved */
	bool fell_silent;
	bool woke_unasked;
	enum smbc_severity unconfirmed; /* it was to be shipped at the last poweroff, and answers */
	enum smbc_severity if_awake;    /* what that becomes if it does */
	const char *failure;            /* why the last goal was given up */
};

struct trial {
	bool inherits_crash; /* the pack that is first seen here was in a procedure that the machine did not
				survive */
	int64_t proving_us;  /* for which a distrusted pack has now carried its load */
};

struct charge_timer {
	int64_t timeout_us;     /* its maker's; 0 for a pack that is not known to have a timer */
	int64_t discharged_uah; /* without a break */
	int64_t unsaved_charge_us;
	int64_t stalled_since_us;
	bool timed_out;
	int64_t taper_peak_ma;
	int64_t resume_permille; /* of the hold that spares the timer */
};

/* A bay, and the pack in it. */
struct pack {
	char name[PACK_NAME_SIZE];
	struct unit *unit;
	size_t bay;

	/* bays.c */
	struct pack_history *history; /* NULL until a pack has told who it is */
	unsigned identity_parts;
	int64_t serial;      /* as last told; else UNKNOWN */
	int64_t came_us;     /* when it was put in; 0 if that was before the start */
	int64_t inserted_us; /* until that has been announced; else 0 */
	bool renewed; /* in this step the pack has left, or another has come: what was known of it is void */
	int64_t read_us;
	bool heard_now; /* new readings came in this step */
	int64_t heard_us;
	int64_t valid_until_us;
	int64_t present; /* 1, 0 or UNKNOWN */
	unsigned silent_reads;
	int64_t silent_since_us;
	bool sensed_asleep; /* its charger has shown that it senses a silent pack */
	/* From the last readings, while they are valid */
	bool failed;
	int64_t voltage_mv;
	int64_t cell_mv;
	int64_t told_ma;
	int64_t count_uah;
	int64_t capacity_mah;
	int64_t interval_us; /* since the readings before; UNKNOWN if those had expired */
	int64_t changed_us;

	/* flow.c */
	struct flow flow;
	int64_t current_ma; /* as told; UNKNOWN where other witnesses contradict it */
	int64_t previous_current_ma;

	struct cells cells;
	struct charge charge;
	struct share share;
	struct resistance_meter meter;

	/* fitness.c */
	struct fitness fitness;
	bool usable; /* it counts towards the charge and the runtime */

	struct charge_timer timer;

	/* balance.c */
	int64_t risen_us;
	int64_t risen_permille;

	/* The procedures */
	struct shipment shipment;
	struct trial trial;
	bool chosen; /* by the running one */
	int64_t rest_mv;
	int64_t rest_ma;
	struct pack_test test;
};

struct relay_limit {
	int64_t value;      /* INT64_MAX without one */
	const char *source; /* in words; NULL without one */
};

/* Of a charger that the host drives, or must wake a pack for. */
struct relay {
	enum relay_block block;
	struct relay_limit current;
	struct relay_limit voltage;
	struct zone_memory zones;
	int64_t idle_us;       /* when no current last flowed */
	int64_t frozen_at_us;  /* the pack's changed_us when it was found frozen */
	int64_t wake_until_us; /* 0 while a wake-up charge may begin, UNKNOWN when none may */
	bool was_waking;
};

/* A charger with its bays. */
struct unit {
	const struct charger_config *config;
	struct smbc_charger *profile; /* attached to no bus: it parses values and tells abilities */
	uint32_t abilities;
	struct saved_charger *saved;
	struct report report;
	uint64_t passes_seen;
	bool reported_now;
	bool was_online;
	bool retiring;         /* a reload removes it */
	bool ends_full_charge; /* so its settings are written in any mode */

	struct desired draft;
	struct desired desired;
	struct unit_setting *settings;
	uint32_t holds;
	int64_t held_limit;
	int64_t full_since_us;
	struct relay relay;
	struct pack_alarm pack_alarm;
	struct unit_pins pins;
	struct excess excess;
	struct charge_end charge_end;

	struct pack *packs;
	size_t bays;
	struct alert_list alerts;
};

struct procedure {
	enum procedure_kind kind;
	uint32_t id;
	int64_t started_us;
	int64_t extra_us; /* that it may take beyond the usual deadline */
	bool cancelled;
	bool holds_charging;
	char step[MESSAGE_SIZE];
	struct discharge discharge;
	struct pack *cycling;
	struct self_test test;
	struct learning learning;
	struct pack *named;    /* by the operator; NULL for all */
	int64_t goal_permille; /* of the design capacity, for `discharge --to` */
};

enum policy_mode {
	MODE_SERVICE,
	MODE_LEAVING, /* about to exit: undo what only a running daemon would undo */
	MODE_ONCE,
	MODE_RECOVER,
	MODE_LAST_ACT, /* also the guard before it: the service has been stopped for a shutdown */
};

/* All that a step takes in, besides the reports in the units. */
struct policy_inputs {
	int64_t now_us;
	int64_t wall_us;
	unsigned sleeps;       /* of the machine; only a change matters */
	bool saving;           /* the disk has yet to take, or refuse, a change of the state */
	bool cannot_save;      /* neither on the disk nor for this boot */
	bool cannot_power_off; /* nothing would act on a request */
};

struct policy {
	const struct config *config;
	struct saved *saved;
	enum policy_mode mode;
	struct unit *units;
	size_t unit_count;
	struct pack *packs;
	size_t pack_count;

	struct policy_inputs inputs;
	int64_t now_us;
	int64_t wall_us;
	int64_t elapsed_us; /* since the step before; 0 after a start or a sleep */
	int64_t awake_since_us;
	int64_t wake_us;  /* the next step is due then, even without a report */
	bool ready;       /* every device has had its chance to report */
	bool reloading;   /* the retiring units are being left */
	int64_t saved_us; /* when the state was last known to be on the disk */

	/* Sensed */
	struct pins pins;
	struct source source;
	struct drain drain;
	struct load load;
	struct reserve reserve;
	struct sight sight;

	/* Decided */
	struct shutdown shutdown;
	struct levels levels;
	uint32_t not_protected; /* a mask of enum unprotected */

	struct procedure procedure;
	struct procedure_outcome last_procedure;
	uint32_t procedures_started;
	int64_t reset_retry_us;
	unsigned reset_failures;
	int64_t test_retry_us;
	int64_t sleep_expected_until_us;
	int64_t spread_permille;
	bool imbalanced;
	char supply_problem[MESSAGE_SIZE]; /* empty while the input limits fit the supply */

	struct alert_list alerts;
	struct event_queue events;
};

#define FOREACH_UNIT(policy, name)                                                                    \
	for (struct unit * (name) = (policy)->units; (name) < (policy)->units + (policy)->unit_count; \
	     (name)++)
#define FOREACH_PACK(policy, name)                                                                    \
	for (struct pack * (name) = (policy)->packs; (name) < (policy)->packs + (policy)->pack_count; \
	     (name)++)

/* The config and the state must outlive the policy. Call policy_done() even after a failure. */
int policy_init(struct policy *policy, const struct config *config, struct saved *saved,
		enum policy_mode mode, int64_t now_us);
void policy_done(struct policy *policy);

/* Takes a new config with the same chargers, in the same order. */
void policy_reconfigure(struct policy *policy, const struct config *config);

/* Refuses with the reason. A reload that replaces the devices must also wait for a poweroff. */
int policy_check_reload(const struct policy *policy, bool replaces_devices, struct answer *answer);

/*
 * Marks the chargers that the new config drops or changes, so that they are left without any hold. Returns
 * how long a pack's shipping command may keep them from settling.
 */
int64_t policy_retire(struct policy *policy, const struct config *config);
bool policy_has_retired(const struct policy *policy);

/* Enters MODE_LEAVING, and returns the same for all chargers. */
int64_t policy_leave(struct policy *policy);

/* For the next step. Between two passes of the device only mains is new. */
void unit_take_report(struct unit *unit, const struct report *report, bool new_pass);

/* The unit of the same name and model in a policy for the next config, or NULL. */
struct unit *policy_find_successor(const struct policy *next, const struct unit *unit);

/* Takes over the config and the units of a new policy, and ends that. What is known of the kept units stays.
 */
void policy_replace_units(struct policy *policy, struct policy *next);

/* Decides. Call it after new reports, after a command, and at policy->wake_us. */
void policy_step(struct policy *policy, const struct policy_inputs *inputs);

/* Whether all that has been decided would outlast a loss of power, as far as the disk allows that. */
static inline bool policy_is_saved(const struct policy *policy)
{
	/* The last act has no disk. */
	return policy->mode == MODE_LAST_ACT || (!policy->inputs.saving && !policy->saved->changed);
}

/* NULL if no pack is usable. */
static inline const struct pack *fullest_pack(const struct policy *policy)
{
	return policy->reserve.stock.fullest;
}

static inline bool policy_protects(const struct policy *policy)
{
	return policy->not_protected == 0;
}

/* A poweroff for transport leaves other machines on the same packs their mains. */
static inline bool policy_takes_others_down(const struct policy *policy)
{
	return policy->shutdown.wants_poweroff &&
	       (power_is_exposed(policy) || policy->saved->last_shutdown.trigger != TRIGGER_TRANSPORT);
}

static inline void policy_wake_at(struct policy *policy, int64_t when_us)
{
	if (when_us > policy->now_us)
		policy->wake_us = min64(policy->wake_us, when_us);
}

/* Whether the device has worked on all that was asked of it. */
static inline bool unit_is_current(const struct unit *unit)
{
	return unit->report.generation == unit->desired.generation;
}

static inline bool unit_is_online(const struct policy *policy, const struct unit *unit)
{
	return unit->report.online && policy->now_us <= unit->report.valid_until_us;
}

/* Whether a pack may have had a shipping command, or may get one in the last act. */
bool policy_doubts_shipping(const struct policy *policy);

/* Whether every device is as it should be left, and nothing is under way. */
bool policy_is_settled(const struct policy *policy);

static inline const struct smbc_sample *pack_sample(const struct pack *pack)
{
	return pack->unit->report.batteries[pack->bay];
}

static inline enum ship_state pack_ship_state(const struct pack *pack)
{
	return pack->unit->saved->ship[pack->bay];
}

static inline bool shipping_is_under_way(const struct pack *pack)
{
	return pack->shipment.goal != GOAL_NONE || pack_ship_state(pack) == SHIP_PENDING ||
	       pack_ship_state(pack) == SHIP_WAKING;
}

/* Whether the pack may still obey a shipping command when its charger's voltage goes. */
static inline bool pack_may_switch_off(const struct pack *pack)
{
	return pack->unit->saved->shipping_in_doubt & 1U << pack->bay ||
	       has_flag(pack_sample(pack), "shutdown-pending");
}
