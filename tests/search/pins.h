/* Pins in the search: a line that tells mains, sound or not, and a power_cut. */
#pragma once

#include "story.h"

/* draw-pins.c. Adds to a story that is otherwise complete, with dice of its own. */
void draw_pins(struct story *story);

/* check-pins.c. After every step. */
void check_pins(bool in_last_act);

/* Whether a pin has shown an outage that was none, while nothing that could deny it was working. */
bool pins_faked_an_outage(void);

#define MAINS_LINE 0
#define CUT_LINE 1
