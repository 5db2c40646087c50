/* The production line's verbs in the search: verify's test, `discharge --to` and `ship --max-charge`. */
#pragma once

#include "story.h"

/* Turns some of the operator's tests and shipments into these, by dice of its own. */
void line_draw(struct story *story);

/* For a trouble whose number line_draw() has set. */
int line_run_verb(const struct trouble *trouble, struct policy *policy, struct pack *pack,
		  struct answer *answer);

/* Between two turns of a running daemon. */
void line_check(void);

/* A discharge may last for hours, so the operator ends it with the story. */
void line_leave(void);
