/* Takes over the terminal for a full-screen view, and gives it back as it was. */
#pragma once

#include <termios.h>

#include "term/screen.h"

struct display {
	struct termios saved;
	bool keyboard; /* stdin is a terminal, and saved holds its modes */
	char *shown;   /* the last frame */
	int columns, rows;
};

void display_enter(struct display *display);
void display_leave(struct display *display);

/* Draws a frame at the terminal's present size. Only changed lines are sent, for a slow serial line's sake.
 */
void display_draw(struct display *display, void (*draw)(struct screen *screen, void *context), void *context);

/* Makes the next frame start from a cleared screen. */
void display_forget(struct display *display);
