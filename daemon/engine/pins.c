#include "engine/pins.h"

static int start(const struct config *config, struct pin_thread **ret)
{
	struct panel *panel;
	int r = panel_new(config->pins, config->pin_count, &panel);

	if (r < 0)
		return r;
	r = pin_thread_start(panel, ret);
	if (r < 0)
		panel_free(panel);
	return r;
}

void engine_collect_pins(struct pin_thread **thread, struct policy *policy)
{
	struct pins *pins = &policy->pins;
	int r;

	if (!pins_match_config(policy)) {
		pin_thread_stop(*thread);
		*thread = NULL;
		pins_configure(policy);
	}
	/* Without memory or a thread, this is tried again in the next step. */
	r = *thread || pins->count == 0 ? 0 : start(policy->config, thread);
	for (size_t i = 0; r < 0 && i < pins->count; i++) {
		pins->all[i].report.tried = true;
		SET_TEXT(pins->all[i].report.error, "there is no thread for the pins (%s): free some memory",
			 strerror(-r));
	}
	pin_thread_collect(*thread, pins);
}
