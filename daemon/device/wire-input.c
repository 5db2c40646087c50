/* Reads an input: by its edges, or by polling where its chip has no interrupts or the line will not rest. */
#include "base/clock.h"
#include "device/panel.h"

#define POLL_US (50 * USEC_PER_MS)
#define SAMPLES_PER_PHASE 3

/* Some kernels do not tell a watcher that its chip has gone. */
#define RECHECK_US USEC_PER_MINUTE

/* The fastest pattern has 10 edges in a second. */
#define STORM_EDGES 40
#define STORM_US (10 * USEC_PER_SEC)

int wire_open_input(struct wire *wire)
{
	int r = smbc_line_request_input(wire->line, wire->config.flags, (uint32_t)wire->config.debounce_us);

	if (r < 0)
		return r;
	wire->has_edges = r == 1;
	/* A line that is active already gives no edge. */
	r = smbc_line_get(wire->line);
	if (r < 0)
		return r;
	wire->sampled_us = clock_now_us();
	wire->differs_since_us = wire->due_us = 0;
	wire->report.activations += r == 1 && wire->config.role != PIN_STATUS;
	blink_init(&wire->blink, &wire->config, r == 1, wire->sampled_us);
	return 0;
}

static void note_level(struct wire *wire, bool active, int64_t when_us)
{
	struct blink *blink = &wire->blink;

	/* The old level may have become steady first. */
	blink_note(blink, blink->active, when_us);
	wire->report.stirs += active != blink->active && blink->steady;
	wire->report.activations += active && !blink->active && wire->config.role != PIN_STATUS;
	blink_note(blink, active, when_us);
}

static int take_edges(struct wire *wire, int64_t now_us)
{
	if (now_us - wire->counted_since_us >= USEC_PER_SEC) {
		wire->counted_since_us = now_us;
		wire->recent_edges = 0;
	}
	for (; wire->recent_edges < STORM_EDGES; wire->recent_edges++) {
		int64_t age_us;
		bool active;
		int r = smbc_line_read_edge(wire->line, &active, &age_us);

		if (r <= 0)
			return r;
		/* After a storm the queue holds edges that polling has overtaken. */
		if (!wire->report.polled)
			note_level(wire, active, clock_now_us() - age_us);
	}
	wire->stormy_until_us = now_us + STORM_US;
	return 0;
}

static int64_t poll_period_us(const struct wire *wire)
{
	return min64(POLL_US, wire->blink.shortest_us / SAMPLES_PER_PHASE);
}

/* Where the kernel cannot debounce, a new level must be read again after that time. */
static int sample(struct wire *wire, int64_t now_us)
{
	struct blink *blink = &wire->blink;
	int64_t debounce_us = wire->has_edges ? 0 : wire->config.debounce_us;
	int r = smbc_line_get(wire->line);

	if (r < 0)
		return r;
	/* Whole blinks may have passed unseen, so the level has not been steady. */
	if (wire->report.polled && now_us - wire->sampled_us > blink->shortest_us && !blink->steady)
		blink->since_us = now_us;
	wire->sampled_us = now_us;
	if ((r == 1) == blink->active)
		wire->differs_since_us = 0;
	else if (!wire->differs_since_us)
		wire->differs_since_us = now_us;
	if (wire->differs_since_us && now_us - wire->differs_since_us >= debounce_us) {
		note_level(wire, r == 1, wire->differs_since_us);
		wire->differs_since_us = 0;
	}
	return 0;
}

static int64_t sample_due_us(const struct wire *wire)
{
	if (!wire->report.polled)
		return wire->sampled_us + RECHECK_US;
	return min64(wire->sampled_us + poll_period_us(wire),
		     wire->differs_since_us ? wire->differs_since_us + wire->config.debounce_us : INT64_MAX);
}

int wire_read(struct wire *wire)
{
	struct pin_report *report = &wire->report;
	int64_t now_us = clock_now_us();
	bool was_polled = report->polled;
	int r = wire->has_edges && now_us >= wire->stormy_until_us ? take_edges(wire, now_us) : 0;

	if (r < 0)
		return r;
	report->polled = !wire->has_edges || now_us < wire->stormy_until_us;
	r = report->polled != was_polled || now_us >= sample_due_us(wire) ? sample(wire, now_us) : 0;
	if (r < 0)
		return r;
	if (!wire->differs_since_us)
		blink_note(&wire->blink, wire->blink.active, report->polled ? wire->sampled_us : now_us);
	report->active = wire->blink.active;
	report->blinking = wire->blink.blinking;
	report->state = wire->blink.state;
	wire->due_us = min64(sample_due_us(wire), report->polled ? INT64_MAX : blink_due_us(&wire->blink));
	return 0;
}
