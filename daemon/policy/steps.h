/* The decisions that follow the sensing, and what they ask of each other. */
#pragma once

#include "policy/policy.h"

/* charge_timer.c */
#define STALLED_AFTER_US (15 * USEC_PER_MINUTE)
#define RESET_CURRENT_MA 100
void charge_timer_init(struct charge_timer *timer);
void charge_timer_track(struct policy *policy);
void charge_timer_note_reset(struct policy *policy, struct pack *pack, enum reset_means means);
int64_t charge_timer_timeout_us(const struct pack *pack); /* UNKNOWN without a timer, as is the time used */
int64_t charge_timer_allowance_us(const struct policy *policy, const struct pack *pack); /* until a reset */
int64_t charge_timer_used_us(const struct policy *policy, const struct pack *pack);
bool charge_timer_is_due(const struct policy *policy, const struct pack *pack);
void charge_timer_hold(struct policy *policy);

/* shipping.c */
#define SHIP_DELAY_US (25 * USEC_PER_SEC) /* TI's gauges stop 20 s after the command, by default */
void shipping_doubt(struct policy *policy, struct pack *pack); /* it may have had the command */
void shipping_begin(struct policy *policy, struct pack *pack, enum ship_goal goal);
void shipping_wake(struct policy *policy, struct pack *pack);
void shipping_step(struct policy *policy);

/* wanted.c */
void wanted_resolve(struct policy *policy);
void wanted_step(struct policy *policy);
int wanted_index(const struct unit *unit, const char *name); /* -1 when the charger lacks the setting */

/* charge_limit.c */
void charge_limit_hold(struct policy *policy);
void charge_limit_lift(struct policy *policy, struct unit *unit); /* until the pack is full */
int64_t charge_limit_permille(const struct unit *unit, const char *setting_name);
bool charge_limit_is_reached(const struct pack *pack, const char *setting_name);

/* balance.c */
void balance_hold(struct policy *policy);
void balance_alert(struct policy *policy);

/* relay.c */
void relay_decide(struct policy *policy);
bool relay_is_in_charge(const struct policy *policy, const struct unit *unit);
bool broadcasts_can_be_judged(const struct unit *unit);
bool broadcasts_are_missing(const struct unit *unit);
bool relay_is_settled(const struct unit *unit);
bool relay_withholds_charge(const struct unit *unit); /* for a reason that is not the pack's */

/* Whether the charger gives a silent pack nothing unless the host tells it to. */
static inline bool unit_needs_waking(const struct unit *unit)
{
	return unit->abilities & (SMBC_CAN_RELAY | SMBC_CAN_FOLLOW_BROADCASTS);
}

/* relay_report.c. The explanations are NULL where there is nothing to tell. */
void relay_alert(struct policy *policy);

/* Why a charger does not charge: an id for programs, and words that follow "Not charging: ". */
struct reason {
	const char *id, *words;
};
#define REASON(id, words) ((struct reason){ id, words })
#define NO_REASON REASON(NULL, NULL)

struct reason relay_explain_stop(const struct unit *unit);
const char *relay_explain_limit(const struct unit *unit);

/* timer_report.c. The second returns the time until the next reset at the latest, or UNKNOWN. */
void charge_timer_alert(struct policy *policy);
int64_t explain_next_reset(const struct policy *policy, const struct pack *pack, struct answer *next);

/* health.c and machine.c */
void health_alert(struct policy *policy);
void machine_alert(struct policy *policy);

static inline void set_hold(struct unit *unit, enum hold hold, bool held)
{
	unit->holds = held ? unit->holds | hold : unit->holds & ~(uint32_t)hold;
}
