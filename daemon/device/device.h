/* One charger as its bus's thread sees it: reads it on schedule and writes what differs from the desired
 * state. */
#pragma once

#include "model/config.h"
#include "model/exchange.h"

/* A call that takes this long has met a timeout, and so would the next. */
#define BUS_HANGS_US (500 * USEC_PER_MS)

/* What the reconciler remembers of one setting between passes. */
struct setting_progress {
	int64_t read_due_us;
	int64_t write_due_us;
	unsigned failures;
	bool refresh;      /* the working copy may have been lost */
	bool unconfirmed;  /* written, and not yet read back */
	bool acknowledged; /* that write */
	bool demanded;     /* by `chargectl set`, and not yet written */
	struct smbc_quantity sent;
	struct smbc_quantity before;
};

/* The setpoints that were last sent. */
struct relayed {
	int64_t time_us; /* 0 when the charger may have others */
	int64_t voltage_mv;
	int64_t current_ma;
};

struct device {
	struct smbc_charger *charger;
	struct smbc_bus *bus; /* NULL on a serial line */
	uint32_t abilities;
	struct desired desired;
	struct report report;

	int64_t mains_due_us;
	int64_t pass_due_us;
	int64_t active_us;
	unsigned sleeps;    /* of the machine, when that was last looked at */
	int64_t slowest_us; /* the longest wait for a report since the bus became slow */
	unsigned failed_passes;
	unsigned answering_bays; /* a bit for each, in the last pass */
	unsigned second_looks;   /* still to be taken at a pack that has fallen silent */
	int64_t input_closed_us;
	uint32_t orders_taken[ORDER_COUNT];
	struct setting_progress *progress;
	struct relayed relayed;
	bool closes_input_first; /* before any pass on its bus, which can take a minute */
	bool mains_answers;      /* the last look at the supply succeeded */
	bool silence_met;        /* the pack is silent, and what it had broadcast has been withdrawn */
	int64_t quiet_until_us;  /* the packs are not read before then */
	bool surely_allowed;     /* the inhibit was last seen or written off */
};

/* Call device_done() even after a failure. */
int device_init(struct device *device, const struct charger_config *config, struct smbc_bus *bus);
void device_done(struct device *device);

/* Goes on from where an earlier device was: its records of writes hold, and its orders are not repeated. */
void device_take_over(struct device *device, const struct report *report, const struct desired *desired);

void device_set_desired(struct device *device, const struct desired *desired);

/* Looks at the supply if that is due. Returns whether it changed. */
bool device_watch_mains(struct device *device);

/* Whether the charger is silent, as some are without their supply, while its pack can be read. */
bool device_is_asleep(const struct device *device);

bool device_pass_is_due(const struct device *device, int64_t now_us);

/* Reads the charger and its packs, and reconciles them. On a slow bus in an outage it only reads the reserve.
 */
void device_pass(struct device *device);

bool device_bus_is_slow(const struct device *device);

/* Whether the machine is going down without mains, when each transfer uses up the last act's time. */
bool device_is_in_haste(const struct device *device);

/* Whether the shutdown may be waiting for the next readings, so that a slow bus has no time for others. */
bool device_watches_reserve(const struct device *device);

/* Only that, for when a whole pass would keep the neighbours waiting. */
void device_close_input(struct device *device);

/* Its thread has spent this long on a pass, which must not be taken for a sleep of the machine. */
void device_note_wait(struct device *device, int64_t waited_us);

int64_t device_next_due_us(const struct device *device);

/* The reconciler, in controls.c and settings.c. */
void controls_close_input(struct device *device);
bool controls_reconcile(struct device *device); /* returns whether it wrote */
bool controls_close_is_due(const struct device *device);
void controls_take_orders(struct device *device);
void settings_announce(
	struct device *device); /* tells the library what is wanted, before anything is written */
void settings_reconcile(struct device *device);
void settings_doubt(struct device *device); /* the device may have lost or changed them */

/* relay.c. Takes the pack's readings from this pass, and returns whether the setpoints changed. */
bool relay_reconcile(struct device *device, int64_t read_since_us);
int64_t relay_longest_period_us(const struct device *device);

/* Whether the charger may hold setpoints that are above what the pack and the order allow now. */
bool relay_must_stop(const struct device *device, int64_t read_since_us);

/* unread.c: in the place of the reconciler, for a charger that could not be read in this pass. */
void unread_reconcile(struct device *device, int64_t read_since_us);
