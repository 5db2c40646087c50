#include "device/panel.h"

#include <errno.h>

#include "base/clock.h"

#define RETRY_US (5 * USEC_PER_SEC)

#define FOREACH_WIRE(panel, name) \
	for (struct wire * (name) = (panel)->wires; (name) < (panel)->wires + (panel)->count; (name)++)

int panel_new(const struct pin_config *pins, size_t count, struct panel **ret)
{
	struct panel *panel = calloc(1, sizeof(*panel) + count * sizeof(struct wire));

	if (!panel)
		return -ENOMEM;
	for (; panel->count < count; panel->count++) {
		struct wire *wire = &panel->wires[panel->count];
		int r = smbc_line_new(pins[panel->count].line, &wire->line);

		if (r < 0) {
			panel_free(panel);
			return r;
		}
		wire->config = pins[panel->count];
	}
	*ret = panel;
	return 0;
}

void panel_free(struct panel *panel)
{
	FOREACH_WIRE(panel, wire) {
		if (!pin_is_input(&wire->config) && smbc_line_fd(wire->line) >= 0)
			smbc_line_set(wire->line, false);
		smbc_line_free(wire->line);
	}
	free(panel);
}

static bool works(const struct wire *wire)
{
	return wire->report.tried && !wire->report.error[0];
}

/* All are tried again at the same moments, so that two pins on one line always find each other. */
static void give_up(struct wire *wire, const char *why)
{
	struct pin_report *report = &wire->report;

	smbc_line_release(wire->line);
	SET_TEXT(report->error, "%s", why);
	report->state = NULL;
	report->active = report->blinking = report->polled = false;
	report->pulses = wire->order.pulses;
	wire->pulse_until_us = 0;
	wire->due_us = (clock_now_us() / RETRY_US + 1) * RETRY_US;
}

static const struct wire *twin_of(struct panel *panel, const struct wire *wire)
{
	FOREACH_WIRE(panel, other)
		if (other != wire && wire->report.place[0] &&
		    strcmp(other->report.place, wire->report.place) == 0)
			return other;
	return NULL;
}

static void open_wire(struct panel *panel, struct wire *wire)
{
	const struct wire *twin = twin_of(panel, wire);
	char why[MESSAGE_SIZE];
	int r;

	wire->report.tried = true;
	/* Neither gets the line: the LED's blinking must not reach power_cut. */
	if (twin) {
		SET_TEXT(why, "%s is named twice, also for %s: give each pin its own line",
			 wire->report.place, twin->config.name);
		give_up(wire, why);
		return;
	}
	r = smbc_line_find(wire->line);
	if (r >= 0)
		r = pin_is_input(&wire->config) ? wire_open_input(wire) : wire_open_output(wire, r == 1);
	if (r < 0)
		give_up(wire, smbc_line_error(wire->line));
	else
		wire->report.error[0] = '\0';
}

/* Returns whether the report has changed. */
static bool run_wire(struct panel *panel, struct wire *wire, bool due)
{
	struct pin_report before = wire->report;
	const struct pin_report *now = &wire->report;
	bool input = pin_is_input(&wire->config);

	if (!works(wire) && due)
		open_wire(panel, wire);
	if (works(wire) && (input || due) && (input ? wire_read(wire) : wire_drive(wire)) < 0)
		give_up(wire, smbc_line_error(wire->line));
	return now->tried != before.tried || strcmp(now->error, before.error) != 0 ||
	       now->state != before.state || now->blinking != before.blinking ||
	       now->polled != before.polled || now->stirs != before.stirs ||
	       now->activations != before.activations || now->pulses != before.pulses ||
	       (!input && now->active != before.active);
}

bool panel_run(struct panel *panel)
{
	int64_t now_us = clock_now_us();
	bool news = false;

	FOREACH_WIRE(panel, wire) {
		if (works(wire) || now_us < wire->due_us)
			continue;
		smbc_line_find(wire->line);
		SET_TEXT(wire->report.place, "%s", smbc_line_place(wire->line));
	}
	FOREACH_WIRE(panel, wire)
		news |= run_wire(panel, wire, now_us >= wire->due_us);
	return news;
}

int64_t panel_next_due_us(const struct panel *panel)
{
	int64_t due_us = INT64_MAX;

	for (size_t i = 0; i < panel->count; i++)
		due_us = min64(due_us, panel->wires[i].due_us);
	return due_us;
}

void wire_set_order(struct wire *wire, const struct pin_order *order)
{
	const struct pin_order *old = &wire->order;

	if (pin_order_equal(order, old))
		return;
	/* A line that does not work is only tried early for a pulse, which someone waits for. */
	if (works(wire) || order->pulses != old->pulses)
		wire->due_us = 0;
	wire->order = *order;
	wire->ordered_us = clock_now_us();
}

int wire_watched_fd(const struct wire *wire)
{
	return pin_is_input(&wire->config) && !wire->report.polled ? smbc_line_fd(wire->line) : -1;
}
