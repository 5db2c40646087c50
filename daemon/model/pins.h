/* A pin in the config, and what passes between the policy and its line: an order one way, a report the other.
 */
#pragma once

#include "base/values.h"

#define PIN_NAME_SIZE 48
#define PIN_LINE_SIZE 128
#define MAX_SAVED_PINS 16

enum pin_role {
	PIN_STATUS = SMBC_PIN_STATUS,
	PIN_ALARM = SMBC_PIN_ALARM,
	PIN_RESET = SMBC_PIN_RESET,
	PIN_OPEN_INPUT = SMBC_PIN_OPEN_INPUT,

	/* Of the machine */
	PIN_ALERT = 100,
	PIN_LED,
	PIN_BUZZER,
	PIN_POWER_CUT,
};

/* It holds no memory of its own, so a copy may outlive the config. */
struct pin_config {
	char name[PIN_NAME_SIZE]; /* "mains", or "CHARGER.PIN" */
	char line[PIN_LINE_SIZE];
	const struct smbc_pin *kind;
	enum pin_role role;
	int charger;    /* its place in the config; -1 for a pin of the machine */
	uint32_t flags; /* enum smbc_line_flag */
	unsigned pattern;
	int64_t debounce_us;
};

/* What an output is to do. All zero is inactive. */
struct pin_order {
	int64_t active_us; /* of each period, or of a pulse */
	int64_t period_us;
	int64_t until_us; /* the periods end by themselves at this time */
	uint32_t pulses;  /* raising it asks for one */
};

struct pin_report {
	bool tried;
	char error[MESSAGE_SIZE]; /* empty while the line works */
	char place[40];           /* such as "gpiochip0:17" */
	bool polled;
	bool active;
	bool blinking;                      /* then active says nothing */
	const struct smbc_pin_state *state; /* of an input; NULL until it is clear, or if none fits */
	uint32_t stirs;                     /* how often an input has left a steady level */
	uint32_t activations;
	uint32_t pulses; /* the order's, once the pulse has ended or failed */
};

/* How far a pin's word on mains counts. */
enum pin_trust {
	TRUST_UNTRIED,
	TRUST_AGREED,     /* another witness has said the same, so it is not inverted */
	TRUST_PROVEN,     /* it has followed an outage, so it was not stuck either */
	TRUST_DISTRUSTED, /* others have contradicted it */
};

extern const char *const pin_trust_names[];

/* What the next process of this boot must know of a pin that tells mains. */
struct saved_pin {
	char wiring[PIN_NAME_SIZE + PIN_LINE_SIZE + 8]; /* the name, the line and the polarity */
	enum pin_trust trust;
	int64_t mains; /* what it last said: 1, 0 or UNKNOWN */
	bool moved;    /* as in struct pin_word */
	bool overruled;
	bool won;
	bool was_trusted;
	bool hides_outage;
	bool showed_supply; /* its charger did, before that outage */
};

/* NULL past the last. A machine's pin is a status pin for the library, and has its role in *ret_role. */
const struct smbc_pin *machine_pin_at(size_t index, enum pin_role *ret_role);

static inline bool pin_is_input(const struct pin_config *pin)
{
	return pin->kind->states != NULL;
}

static inline bool pin_has_state(const struct pin_config *pin, const struct smbc_pin_state *state)
{
	return !state->patterns || state->patterns & 1U << pin->pattern;
}

static inline bool pin_order_equal(const struct pin_order *a, const struct pin_order *b)
{
	return a->active_us == b->active_us && a->period_us == b->period_us && a->until_us == b->until_us &&
	       a->pulses == b->pulses;
}

bool pin_config_equal(const struct pin_config *a, const struct pin_config *b);

/* All that its states can prove. */
uint32_t pin_signs(const struct pin_config *pin);
