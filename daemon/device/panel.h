/* All pins as their thread sees them: it holds their lines, reads the inputs and drives the outputs. */
#pragma once

#include "device/blink.h"

struct wire {
	struct pin_config config;
	struct smbc_line *line;
	struct pin_order order;
	struct pin_report report;
	int64_t due_us;

	/* wire-input.c */
	struct blink blink;
	bool has_edges;
	int64_t sampled_us;
	int64_t differs_since_us; /* a polled level that has yet to outlast the debounce; else 0 */
	int64_t counted_since_us;
	unsigned recent_edges;
	int64_t stormy_until_us;

	/* wire-output.c */
	int64_t ordered_us;
	int64_t pulse_until_us; /* 0 unless one is under way */
	bool driven_active;
};

struct panel {
	size_t count;
	struct wire wires[];
};

/* Touches no hardware. */
int panel_new(const struct pin_config *pins, size_t count, struct panel **ret);

/* Leaves every output inactive. */
void panel_free(struct panel *panel);

void wire_set_order(struct wire *wire, const struct pin_order *order);

/* Takes the edges, and does what is due. Returns whether a report has changed. */
bool panel_run(struct panel *panel);
int64_t panel_next_due_us(const struct panel *panel);

/* The descriptor on which its edges arrive; -1 while there are none to wait for. */
int wire_watched_fd(const struct wire *wire);

/* For panel.c. Each sets due_us, or fails with the line's error. */
int wire_open_input(struct wire *wire);
int wire_read(struct wire *wire);
int wire_open_output(struct wire *wire, bool was_output);
int wire_drive(struct wire *wire);
