/* The checks that the player of a story asks for. checks.c also provides rules.h to the machine. */
#pragma once

#include "verdict.h"

/* In a copy of the world: takes mains away, and holds the status to its word. */
void check_claim(bool to_the_end);

/* check-removable.c. The same for each pack that may be pulled. The second ends such a copy with a verdict.
 */
void check_removable(void);
void check_loss_after_pull(void);

/* Once every trouble has ended, and the daemon has had time. */
void check_aftermath(void);

/* After --recover, and once a new daemon has run for a while. */
void check_paths_are_closed(void);

struct wishes {
	bool forced_test;
	bool transport;
	bool stopped; /* the first charger, by `charge stop` */
};

/* What the operator has asked for, and has been granted. */
extern struct wishes wishes;
