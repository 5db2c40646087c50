#include "term/display.h"

#include <string.h>
#include <unistd.h>

/* A VT100 ignores the two that it lacks: the alternate screen, and hiding the cursor. */
#define ENTER "\033[?1049h\033[?25l"
#define LEAVE "\033[999;1H\033[K\033[?25h\033[?1049l"
#define CLEAR "\033[H\033[2J"

void display_forget(struct display *display)
{
	free(display->shown);
	display->shown = NULL;
}

void display_enter(struct display *display)
{
	display->keyboard = tcgetattr(STDIN_FILENO, &display->saved) == 0;
	if (display->keyboard) {
		struct termios modes = display->saved;

		modes.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
		modes.c_cc[VMIN] = 1;
		modes.c_cc[VTIME] = 0;
		tcsetattr(STDIN_FILENO, TCSANOW, &modes);
	}
	fputs(ENTER, stdout);
}

void display_leave(struct display *display)
{
	fputs(LEAVE, stdout);
	fflush(stdout);
	if (display->keyboard)
		tcsetattr(STDIN_FILENO, TCSAFLUSH, &display->saved);
	display_forget(display);
}

static const char *next_line(const char *text)
{
	text = strchrnul(text, '\n');
	return *text ? text + 1 : text;
}

static void send_changed_lines(const char *old, const char *new)
{
	for (int row = 1; *new; row++, old = next_line(old), new = next_line(new)) {
		size_t length = strcspn(new, "\r");

		if (length != strcspn(old, "\r") || memcmp(old, new, length) != 0)
			printf("\033[%d;1H%.*s", row, (int)length, new);
	}
}

void display_draw(struct display *display, void (*draw)(struct screen *screen, void *context), void *context)
{
	struct screen screen = screen_open(stdout);
	char *frame = NULL;
	size_t size;

	screen.full_screen = true;
	screen.out = open_memstream(&frame, &size);
	if (!screen.out)
		return;
	draw(&screen, context);
	fclose(screen.out);

	if (screen.columns != display->columns || screen.rows != display->rows)
		display_forget(display);
	if (!display->shown)
		fputs(CLEAR, stdout);
	send_changed_lines(display->shown ? display->shown : "", frame ? frame : "");
	fflush(stdout);
	display_forget(display);
	display->shown = frame;
	display->columns = screen.columns;
	display->rows = screen.rows;
}
