/* The status and control pins of each model, and the GPIO lines that they are wired to. */
#ifndef SMBCHARGER_PIN_H
#define SMBCHARGER_PIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <smbcharger/charger.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * What a datasheet says. These structs are static, and may grow at their end.
 */

enum smbc_pin_role {
	SMBC_PIN_STATUS,     /* the charger shows one of the pin's states */
	SMBC_PIN_ALARM,      /* the charger has news, until smbc_charger_release_alarm() */
	SMBC_PIN_RESET,      /* a pulse restarts the charger */
	SMBC_PIN_OPEN_INPUT, /* while it is active, the load runs from the pack */
};

/* What a state proves. */
enum smbc_pin_sign {
	SMBC_SIGN_MAINS = 1 << 0,
	SMBC_SIGN_NO_MAINS = 1 << 1,
	SMBC_SIGN_CHARGING = 1 << 2,
	SMBC_SIGN_NOT_CHARGING = 1 << 3,
	SMBC_SIGN_CELL_GOOD = 1 << 4,
	SMBC_SIGN_CELL_EMPTY = 1 << 5,
};

enum smbc_pin_shape {
	SMBC_SHAPE_INACTIVE,
	SMBC_SHAPE_ACTIVE,
	SMBC_SHAPE_BLINKING,
};

struct smbc_pin_state {
	const char *id; /* such as "charging" */
	const char *meaning;
	enum smbc_pin_shape shape;
	uint32_t signs;
	unsigned period_ms; /* of the blinking; 0 where the datasheet gives no rate */
	unsigned active_ms; /* of each period; 0 where it gives no duty cycle */
	/* Bit N: it is a state of the pin's pattern N. Bit 0: also when the pattern is not known. 0: always.
	 */
	uint32_t patterns;
	const struct smbc_flag *fault; /* or NULL */
};

struct smbc_pin {
	const char *name; /* as in the datasheet, in lower case */
	enum smbc_pin_role role;
	bool active_low;
	bool open_drain;   /* for a pin that the host drives: it must only ever be pulled low */
	unsigned patterns; /* how many sets of states the chip may have been made with; 0 for one */
	const struct smbc_pin_state *const *states; /* ends with NULL; NULL for a pin that the host drives */
};

/* NULL past the last. */
const struct smbc_pin *smbc_model_pin_at(const struct smbc_model *model, size_t index);

/* Lets the alarm pin go, so that it can tell the next alarm. The fault and the charge stay as they are. */
int smbc_charger_release_alarm(struct smbc_charger *charger);

/*
 * One line of a GPIO chip, through the kernel's character device (Linux 5.10 or later). A line may be used by
 * one thread at a time. Any call may block if the chip is itself on a bus.
 */

struct smbc_line;

enum smbc_line_flag {
	SMBC_LINE_ACTIVE_LOW = 1 << 0,
	SMBC_LINE_PULL_UP = 1 << 1,
	SMBC_LINE_PULL_DOWN = 1 << 2,
	SMBC_LINE_NO_PULL = 1 << 3,
	SMBC_LINE_OPEN_DRAIN = 1 << 4, /* of an output */
};

/*
 * The specification is a line's name or CHIP:OFFSET, where CHIP is a name ("gpiochip0"), a label or a path.
 * This touches no hardware. Fails with -EINVAL for a text that can be neither.
 */
int smbc_line_new(const char *specification, struct smbc_line **ret);
void smbc_line_free(struct smbc_line *line);

/* The cause of the last failure and its remedy. Valid until the next call on this line. */
const char *smbc_line_error(const struct smbc_line *line);

/*
 * Looks the line up and leaves it as it is: 1 if it is an output, 0 if not. Fails with -ENOENT (no such chip
 * or line), -ENOTUNIQ (several have that name or label), -EACCES or -EPERM, and -EBUSY (it is in use).
 */
int smbc_line_find(struct smbc_line *line);

/* Such as "gpiochip0:17", however it was specified, once it has been found; else "". */
const char *smbc_line_place(const struct smbc_line *line);

/*
 * These find the line, and hold it until smbc_line_release(). The first returns 1 if edges will come, and 0
 * for a chip without interrupts, which must be polled and does not debounce.
 */
int smbc_line_request_input(struct smbc_line *line, uint32_t flags, uint32_t debounce_us);
int smbc_line_request_output(struct smbc_line *line, uint32_t flags, bool active);

/* An output may then keep its level or float, as its chip likes. */
void smbc_line_release(struct smbc_line *line);

/* For a line that is held. These and the next fail with -ENODEV when its chip has gone. */
int smbc_line_get(struct smbc_line *line); /* 1 when it is active */
int smbc_line_set(struct smbc_line *line, bool active);

/* Takes the oldest edge and returns 1, or returns 0 without one. It never waits. */
int smbc_line_read_edge(struct smbc_line *line, bool *ret_active, int64_t *ret_age_us);

/* Readable while an edge waits; -1 for a line that is not held. It stays the line's. */
int smbc_line_fd(const struct smbc_line *line);

#ifdef __cplusplus
}
#endif

#endif
