/*
 * What outlives the process. Times are on the boot clock, and so negative for what happened in an earlier
 * boot; the file holds them as ages.
 */
#pragma once

#include "model/config.h"
#include "model/exchange.h"
#include "model/life.h"
#include "model/measurement.h"

#define SETTING_NAME_SIZE 48
#define PACK_NAME_SIZE (CONFIG_NAME_SIZE + 2)
#define PACK_IDENTITY_SIZE 192
#define MAX_CAPACITY_POINTS 120

/* An outage that no daemon has watched for this long may well have ended. */
#define OUTAGE_MEMORY_US (30 * USEC_PER_MINUTE)

struct saved_setting {
	char name[SETTING_NAME_SIZE];
	char override[SMBC_QUANTITY_TEXT_SIZE]; /* empty without one */
	bool once;                              /* the override ends when the device has it */
	struct write_record record;
};

enum ship_state {
	SHIP_NONE,
	SHIP_PENDING, /* the command may have reached the pack, which obeys it sooner or later */
	SHIP_SHIPPED,
	SHIP_WAKING,
};

/* The voltage that stands for a charge_limit in percent of design. */
struct voltage_trim {
	int64_t percent; /* 0 without one */
	int64_t voltage_mv;
	int64_t serial;  /* of the pack that it suits; may be UNKNOWN */
	int64_t paid_us; /* the trims so far have used the allowance of flash writes up to this time */
};

struct saved_charger {
	char name[CONFIG_NAME_SIZE];
	char model[CONFIG_NAME_SIZE];
	bool stopped;
	int64_t full_until_us;      /* `charge full` is in force; else UNKNOWN */
	int64_t transport_until_us; /* its pack is kept from charging, in this boot only; else UNKNOWN */
	bool polling_paused;
	unsigned shipping_in_doubt; /* a bit for each bay whose pack may have had the command, and not obeyed
				       yet */
	bool broadcasts_silenced;   /* by us, in the pack of this serial number, which may be UNKNOWN */
	int64_t silenced_serial;
	struct voltage_trim trim;
	enum ship_state ship[SMBC_MAX_BAYS];
	char adapter_parent[128]; /* where the daemon last had the bus, in this boot; may be empty */
	struct bay_test tests[SMBC_MAX_BAYS];
	struct saved_setting *settings;
	size_t setting_count;
};

enum reset_means {
	RESET_NEVER,
	RESET_BY_DISCHARGE,
	RESET_BY_SHIPPING,
};

/* Why a pack is not relied on, or given the load on purpose. */
enum distrust {
	DISTRUST_NONE,
	DISTRUST_GAVE_WAY,
	DISTRUST_CRASHED,
};

struct capacity_point {
	int64_t wall_us;
	int64_t full_mwh;
	int64_t cycle_count;
};

/* What a pack has given since its gauge last moved, as far as we can reckon. */
struct countdown {
	int64_t told_permille; /* what the gauge has said since */
	int64_t given_uj;
	int64_t counted_us;
	int64_t voltage_mv; /* at that time */
};

struct pack_history {
	char identity[PACK_IDENTITY_SIZE];
	char name[PACK_NAME_SIZE];
	int64_t charged_us; /* since the last reset, or since we first saw it */
	int64_t counted_us; /* up to when that has been summed */
	enum reset_means reset_by;
	int64_t reset_us;
	int64_t reset_wall_us;
	bool reset_failed;
	bool on_trial; /* a procedure is giving it the load */
	enum distrust distrust;
	int64_t trial_mw; /* the load of that trial, or UNKNOWN */
	struct countdown countdown;
	struct resistance resistance; /* as last measured */
	int64_t baseline_mohm;        /* what it had at its best; 0 until that is known */

	/* Release 0.1.0 noted the capacity here. The records take these over, and nothing is added. */
	int64_t design_mwh;
	int64_t capacity_noted_us;
	struct capacity_point capacity[MAX_CAPACITY_POINTS];
	size_t capacity_count;

	bool in_use;           /* a bay holds it now; not stored */
	struct pack_life life; /* from its record; not stored */
};

enum shutdown_trigger {
	TRIGGER_NONE,
	TRIGGER_CHARGE,
	TRIGGER_RUNTIME,
	TRIGGER_VOLTAGE,
	TRIGGER_TIME,
	TRIGGER_CONTACT_LOST,
	TRIGGER_TRANSPORT,
	TRIGGER_PACK_ALARM,
};

struct shutdown_record {
	enum shutdown_trigger trigger;
	int64_t wall_us;
	char message[MESSAGE_SIZE];
	int64_t charge_permille;
	int64_t runtime_us;
	int64_t voltage_mv;
	char transport_pack[PACK_NAME_SIZE]; /* empty for all of them */
	bool mains_was_flagged;              /* the packs drained although the charger reported mains */
	bool reported;                       /* a later start has logged it */
};

struct test_record {
	bool valid;
	bool passed;
	int64_t wall_us;
	char message[MESSAGE_SIZE];
	int64_t sag_mv;
	int64_t load_mw;
	int64_t runtime_us;
};

struct saved {
	struct saved_charger **chargers;
	size_t charger_count;
	struct pack_history **packs;
	size_t pack_count;
	struct shutdown_record last_shutdown;
	struct test_record last_test;
	int64_t tested_us;
	int64_t armed_wall_us; /* when a daemon left a machine whose poweroff could ship the packs; else
				  UNKNOWN */

	/* These hold for one boot only. */
	int64_t outage_since_us;
	int64_t outage_seen_us;  /* when a daemon last watched that outage, */
	int64_t outage_permille; /* and the charge then */
	int64_t confirmed_us;    /* the evidence for a shutdown, so that no restart begins the wait anew */
	int64_t blind_us;        /* the same for contact_lost */
	int64_t grace_until_us;  /* the same for shutdown.grace; UNKNOWN unless it has begun */
	bool mains_seen_last;    /* mains had the load again when that was last known */
	bool shutdown_ordered;
	struct saved_pin pins[MAX_SAVED_PINS];
	size_t pin_count;

	bool changed;      /* the state directory needs a new copy */
	bool boot_changed; /* only the runtime directory does */
};

extern const char *const ship_state_names[];
extern const char *const reset_means_names[];
extern const char *const distrust_names[];
extern const char *const shutdown_trigger_names[];

void saved_init(struct saved *saved);
void saved_done(struct saved *saved);

/* Takes what changes too often to be written to the disk each time. */
void saved_take_from_runtime(struct saved *saved, const struct saved *runtime);

/* These find an entry or add it, and give NULL without memory. */
struct saved_charger *saved_charger(struct saved *saved, const char *name, const char *model);
struct saved_setting *saved_setting(struct saved_charger *charger, const char *name);
struct pack_history *saved_pack(struct saved *saved, const char *identity, int64_t now_us);

/* Adds none, and gives NULL instead. */
struct pack_history *saved_find_pack(const struct saved *saved, const char *identity);
