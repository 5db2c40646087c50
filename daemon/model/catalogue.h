/* Every alert that the daemon raises. Tests compare it with docs/reference/alerts.md and the promised ids. */
#pragma once

#include "base/values.h"

struct alert_kind {
	const char *id;
	enum smbc_severity severity; /* the usual one */
	const char *remedy;          /* NULL only for a fault that has none */
	bool apart;                  /* the remedy is not added to the message, which has advice of its own */
};

/* An id that the catalogue lacks is a warning without a remedy, so that the mistake hides no alert. */
struct alert_kind catalogue_find(const char *id);

/* Each fault of a charger or a pack is an alert too. Its model words it, since the remedy differs by chip. */
struct alert_kind catalogue_of_fault(const struct smbc_flag *flag);
