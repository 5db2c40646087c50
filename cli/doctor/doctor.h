/* The doctor's examinations. Each adds findings, and none opens a bus or changes anything. */
#pragma once

#include "base/client.h"

enum verdict {
	VERDICT_OK,
	VERDICT_INFO,
	VERDICT_WARNING,
	VERDICT_CRITICAL,
};

extern const char *const verdict_names[];

struct doctor {
	const struct command *command; /* its client is quiet */
	const char *root;              /* in front of installed files' paths */
	json_t *status;                /* NULL while the daemon is down */
	json_t *config;   /* what `smbchargerd --check --json` printed; NULL if it is not known */
	json_t *findings; /* the worst first */
	size_t counts[VERDICT_CRITICAL + 1];
};

struct finding {
	const char *id;
	enum verdict verdict;
	const char *subject; /* a charger or a pack; NULL for the machine */
	const char *remedy;  /* NULL only when all is well */
};

PRINTF_LIKE(3, 4)
void doctor_add(struct doctor *doctor, const struct finding *finding, const char *format, ...);

/* FIND(doctor, ("id", verdict, subject, "Remedy."), "format", ...) */
#define FINDING(...) (&(struct finding){ __VA_ARGS__ })
#define FIND(doctor, finding, ...) doctor_add(doctor, FINDING finding, __VA_ARGS__)

/* system.c: what can be seen with the daemon down */
void doctor_examine_service(struct doctor *doctor);
void doctor_examine_config(struct doctor *doctor, const char *path);
void doctor_examine_shutdown(struct doctor *doctor);

/* bus.c. The charger is from the status or the config. Returns whether it found an obstacle. */
bool doctor_examine_access(struct doctor *doctor, const json_t *charger);
void doctor_examine_adapter(struct doctor *doctor, const json_t *charger);

/* status.c */
void doctor_examine_status(struct doctor *doctor);

/* pins.c */
void doctor_examine_pins(struct doctor *doctor);
