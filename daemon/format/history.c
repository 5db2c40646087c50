#include "format/history.h"

#include "format/json.h"

#define INTERVAL_US USEC_PER_MINUTE

static int64_t add_known(int64_t sum, int64_t value)
{
	return !known(value) ? sum : known(sum) ? sum + value : value;
}

static struct history_sample take_sample(const struct view *view)
{
	int64_t battery_mw = UNKNOWN, input_mw = UNKNOWN, hottest = UNKNOWN;

	FOREACH_CHARGER(view, charger)
		input_mw = add_known(input_mw, reading(charger->sample, SMBC_READING_INPUT_POWER_MW));
	FOREACH_BAY(view, pack) {
		battery_mw = add_known(battery_mw, pack->power_mw);
		hottest = max64(hottest, reading(pack->sample, SMBC_READING_TEMPERATURE));
	}
	return (struct history_sample){ view->now_us, view->power, view->permille,
					battery_mw,   input_mw,    hottest };
}

const struct history_sample *history_at(const struct history *history, size_t index)
{
	return &history->samples[(history->next + HISTORY_CAPACITY - history->count + index) %
				 HISTORY_CAPACITY];
}

void history_step(struct history *history, const struct view *view)
{
	const struct history_sample *last = history->count ? history_at(history, history->count - 1) : NULL;

	if (!view->ready ||
	    (last && last->power == view->power && last->time_us / INTERVAL_US == view->now_us / INTERVAL_US))
		return;
	if (!history->samples)
		history->samples = malloc(HISTORY_CAPACITY * sizeof(*history->samples));
	if (!history->samples)
		return;

	history->samples[history->next] = take_sample(view);
	history->next = (history->next + 1) % HISTORY_CAPACITY;
	history->count += history->count < HISTORY_CAPACITY;
	history->unsaved += history->unsaved < HISTORY_CAPACITY;
	if (view->now_us - history_at(history, 0)->time_us >= USEC_PER_DAY) {
		free(history->earlier);
		history->earlier = NULL;
	}
}

json_t *history_sample_json(const struct history_sample *sample, int64_t wall_us)
{
	return json_pack("{s:o, s:s, s:o, s:o, s:o, s:o}", "time", json_time(wall_us), "power",
			 power_name(sample->power), "charge_percent", json_scaled(sample->permille, 10),
			 "battery_power_mw", json_known(sample->battery_mw), "input_power_mw",
			 json_known(sample->input_mw), "temperature_c",
			 json_scaled(sample->millicelsius, 1000));
}

json_t *history_json(const struct history *history, int64_t now_us, int64_t wall_us)
{
	int64_t own_from_us = history->count ? wall_us - (now_us - history_at(history, 0)->time_us) : wall_us;
	json_t *samples = json_array();

	for (size_t i = 0; history->earlier && i < history->earlier->count; i++) {
		const struct history_sample *sample = &history->earlier->items[i];

		if (sample->time_us < own_from_us && wall_us - sample->time_us <= USEC_PER_DAY)
			json_array_append_new(samples, history_sample_json(sample, sample->time_us));
	}
	for (size_t i = 0; i < history->count; i++) {
		const struct history_sample *sample = history_at(history, i);
		int64_t age_us = now_us - sample->time_us;

		if (age_us <= USEC_PER_DAY)
			json_array_append_new(samples,
					      history_sample_json(sample, max64(0, wall_us - age_us)));
	}
	return json_pack("{s:o, s:o}", "interval_s", json_seconds(INTERVAL_US), "samples", samples);
}

void history_done(struct history *history)
{
	free(history->samples);
	free(history->earlier);
	*history = (struct history){ 0 };
}
