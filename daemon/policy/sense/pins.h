/* The pins as the policy knows them. docs/guides/pins.md has the rules in words. */
#pragma once

#include "model/pins.h"
#include "model/terms.h"

struct pack;
struct policy;
struct unit;

/* A mains pin that the others dispute for this long is distrusted, and raises an alert. */
#define DISPUTE_PATIENCE_US (10 * USEC_PER_SEC)

/* Who speaks against a pin, or with it against the charger. */
enum voice {
	VOICE_NONE,
	VOICE_CHARGER,
	VOICE_MEASUREMENT,
	VOICE_PACKS,
	VOICE_HUNG_GAUGE,
};

/* What the other witnesses say of the chargers that a pin concerns, since a given time. */
struct hearing {
	int64_t flag; /* 1 if any has its supply, 0 or UNKNOWN */
	bool flag_is_fresh;
	bool shows_supply; /* by the input's voltage or type, as is the next; a flag may rest on the same */
	bool lacks_supply;
	bool settled;     /* shows_supply, by readings that cannot be from before the time */
	bool draws;       /* current from the supply */
	bool still_draws; /* likewise */
	bool draws_nothing;
	bool chargers_silent; /* as some are without their supply */
	bool chargers_answer;
	bool answer_is_fresh;
	bool chargers_woke;      /* they have been silent since the given time, and are no longer */
	bool fell_silent;        /* since that time, and for long enough to rule out a glitch of the bus */
	bool charge_broke_off;   /* just then, as a pin shows */
	bool supplied_elsewhere; /* another charger keeps the packs from showing a loss */

	bool gauged; /* a gauge could tell an outage */
	bool packs_give;
	bool packs_surely_give;
	bool packs_idle;  /* well after the given time */
	bool packs_alive; /* and their gauges have moved since */
	bool gauge_hung;
	bool cell_emptied;
};

/* Of a pin that tells mains. */
struct pin_word {
	int64_t says;       /* 1, 0 or UNKNOWN */
	int64_t last_said;  /* the last that was known */
	int64_t changed_us; /* or was first read */
	enum pin_trust trust;
	bool has_changed;  /* at any time, trusted or not */
	bool was_trusted;  /* so its polarity is right */
	bool hides_outage; /* it is stuck, and the charger's silence and the end of the charge tell of one */
	bool believed;
	bool watched; /* another witness could have seen an outage too */
	enum voice disputed_by;
	enum voice outvotes_flag_with; /* it is believed against the charger's flag */
	int64_t disputed_since_us;

	/* Since it last changed */
	bool moved;      /* that was a change, of a pin that was trusted */
	bool agreed;     /* another witness has said the same */
	bool overruled;  /* one has said the opposite, which holds when that one falls silent */
	bool refuted;    /* and that one was surely alive */
	bool won;        /* it has been believed against the flag */
	bool flag_moved; /* the charger's flag has changed too */
	int64_t flag;
	int64_t flag_changed_us;
	bool drew; /* the chargers drew current just before, so no bypass diode hides that */
	int64_t drew_us;
	unsigned false_alarms; /* losses that it took back before another witness saw them */
};

struct pin {
	struct pin_config config;
	struct pin_report report;
	struct pin_order order;

	bool tells_mains;
	struct pin_word mains;
	struct hearing heard;
	uint32_t stirs_seen;
	uint32_t activations_seen;
	int64_t served_us; /* when an alarm last had the devices read */
	int64_t serve_gap_us;
};

/* What a charger's own pins, and the machine's, say of it. */
struct unit_pins {
	uint32_t signs;          /* enum smbc_pin_sign, of its own pins; without those on mains */
	bool cell_was_good;      /* so that an empty cell is no mistake of the wiring */
	bool showed_supply;      /* by a measurement, at any time */
	bool supply_is_gone;     /* a pin that is believed says that it has no supply */
	bool denies_loss;        /* a pin says that the supply is there although the flag does not */
	bool flag_outvoted;      /* and is believed, or the reverse */
	bool spares_the_bus;     /* a pin will tell of an outage, so that the flag need not be polled */
	int64_t charged_us;      /* when a pin last showed a charge; 0 for never, as with the next two */
	int64_t silent_since_us; /* it behaves as it would without its supply */
	int64_t woke_us;
	uint64_t passes_at_change;
	struct pin *reset_by; /* of the last reset; NULL if that went over the bus */
};

enum signal {
	SIGNAL_FAULT = 1 << 0,
	SIGNAL_ON_BATTERY = 1 << 1,
	SIGNAL_LOW = 1 << 2,
};

struct pins {
	struct pin *all; /* in the order of the config */
	size_t count;
	int64_t switched_until_us; /* until then a gauge may show the discharge that a pin has ended */

	/* mains_pins.c */
	bool tell_outage;
	bool alone;           /* no other witness has seen that outage yet */
	bool await_gauges;    /* and one may still deny it */
	int64_t unsettled_us; /* the devices are read often until then */
	int64_t awaiting_flag_us;

	/* decide/outputs.c */
	uint32_t signals; /* enum signal */
	size_t faults;
	bool muted;
};

#define FOREACH_PIN(policy, name)                      \
	for (struct pin * (name) = (policy)->pins.all; \
	     (policy)->pins.count && (name) < (policy)->pins.all + (policy)->pins.count; (name)++)

/* pins.c */

bool pins_match_config(const struct policy *policy);

/* Forgets all but what is saved. Without memory it leaves no pins, and they do not match. */
void pins_configure(struct policy *policy);

/* The first step of the sensing. */
void pins_sense(struct policy *policy);
bool pins_are_read(const struct policy *policy);

/* The first pin of that role; unit is NULL for the machine's. NULL if there is none. */
struct pin *pin_find(const struct policy *policy, const struct unit *unit, enum pin_role role);
struct unit *pin_unit(const struct policy *policy, const struct pin *pin); /* NULL for the machine */
bool pin_concerns(const struct policy *policy, const struct pin *pin, const struct unit *unit);

static inline bool pin_works(const struct pin *pin)
{
	return pin && pin->report.tried && !pin->report.error[0];
}

/* Whether no pack has a gauge and no charger a flag, so that only pins can tell an outage. */
bool pins_stand_in_for_gauges(const struct policy *policy);

/* The same, and one of them tells mains. */
bool pins_watch_alone(const struct policy *policy);

/* A cell without a gauge is known to be there, although its charger is silent. */
bool pins_vouch_for_cell(const struct pack *pack);

/* Whether a pin tells the end of a cell whose voltage is not known, and whether it does so now. */
bool pins_guard_cell(const struct pack *pack);
bool pins_show_empty_cell(const struct pack *pack);

/* mains_pins.c */

void mains_pin_init(const struct policy *policy, struct pin *pin);

/* Takes what the chargers and packs say, and returns what holds with the pins' word. */
enum power mains_pins_judge(struct policy *policy, enum power by_bus);

/* On a machine that only its pins protect: whether its chargers are silent, and whether the pins could miss
 * an outage. */
bool mains_pins_are_unchecked(const struct policy *policy);
bool mains_pins_could_miss_outage(const struct policy *policy);

/* How often the charger's flag must be read, if it is that often without pins. */
int64_t mains_pins_status_us(const struct policy *policy); /* how often an idle machine is read */
int64_t mains_pins_period_us(const struct policy *policy, const struct unit *unit, int64_t period_us);

/* mains_hearing.c */

void mains_follow_chargers(struct policy *policy);
struct hearing mains_hear_others(const struct policy *policy, const struct pin *pin, int64_t since_us);

/* By the charger's measurements alone: 1, 0 or UNKNOWN. */
int64_t unit_measures_supply(const struct policy *policy, const struct unit *unit);
