/* Small parts that several chargers' models share. */
#pragma once

#include "model.h"

static inline uint64_t sim_time_of(const struct sim_device *device)
{
	return sim_now_us(device->world);
}

static inline struct sim_battery *sim_bay_battery(const struct sim_bay *bay)
{
	return bay->pack ? &bay->pack->battery : NULL;
}

/* Whether a pack went in since the last call. The pack that a world is built with does not count. */
static inline bool sim_bay_changed(const struct sim_bay *bay, uint64_t now_us, unsigned *seen)
{
	bool changed = bay->insertions != *seen && (now_us > 0 || *seen > 0);

	*seen = bay->insertions;
	return changed;
}

/* How many periods have ended since the last call. Moves *next_us to the end of the present one. */
static inline uint64_t sim_periods_due(uint64_t now_us, uint64_t period_us, uint64_t *next_us)
{
	uint64_t count = now_us < *next_us ? 0 : 1 + (now_us - *next_us) / period_us;

	*next_us += count * period_us;
	if (*next_us > now_us + period_us)
		*next_us = now_us + period_us;
	return count;
}

/* For how long a condition has held without a break. */
struct sim_stopwatch {
	bool running;
	uint64_t since_us;
};

static inline uint64_t sim_stopwatch_run(struct sim_stopwatch *watch, uint64_t now_us, bool condition)
{
	if (!condition || !watch->running)
		watch->since_us = now_us;
	watch->running = condition;
	return now_us - watch->since_us;
}

static inline uint64_t sim_stopwatch_reaches(const struct sim_stopwatch *watch, uint64_t us)
{
	return watch->running ? watch->since_us + us : SIM_NEVER;
}

/* What a charger last read of its pack's ChargingCurrent and ChargingVoltage. */
struct sim_request {
	bool answered;
	uint16_t ma; /* 0 without an answer, as for the next */
	uint16_t mv;
	unsigned cells_ma; /* what the cells wanted then */
	unsigned cells_mv;
};

static inline struct sim_request sim_poll_request(struct sim_device *charger,
						  const struct sim_battery *battery)
{
	struct sim_request request = {
		.cells_ma = sim_battery_requested_ma(battery),
		.cells_mv = sim_battery_requested_mv(battery),
	};

	request.answered = sim_master_read_word(charger, SIM_BATTERY_ADDRESS, 0x14, &request.ma) &&
			   sim_master_read_word(charger, SIM_BATTERY_ADDRESS, 0x15, &request.mv);
	if (!request.answered)
		request.ma = request.mv = 0;
	return request;
}

/* Only a poll that would change something needs a deadline, which keeps long steps of time cheap. */
static inline bool sim_request_is_stale(const struct sim_request *request, const struct sim_battery *battery)
{
	return request->cells_ma != sim_battery_requested_ma(battery) ||
	       request->cells_mv != sim_battery_requested_mv(battery);
}
