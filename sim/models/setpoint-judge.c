#include "setpoint-judge.h"

#include <math.h>

#include "charger.h"

void setpoint_judge_init(struct setpoint_judge *judge)
{
	judge->follow_us = 30 * SIM_SECOND;
	judge->wake_limit_ma = 256;
}

static void follow(const struct setpoint_judge *judge, uint64_t now_us, struct recent_request *request,
		   unsigned value)
{
	if (value < request->latest)
		request->fell_at_us = now_us;
	if (value > request->allowed || now_us - request->fell_at_us >= judge->follow_us)
		request->allowed = value;
	request->latest = value;
}

void setpoint_judge_follow(struct setpoint_judge *judge, const struct sim_device *charger)
{
	const struct sim_battery *battery = sim_bay_battery(&charger->bays[0]);
	uint64_t now_us = sim_time_of(charger);

	follow(judge, now_us, &judge->asked_ma, battery ? sim_battery_requested_ma(battery) : 0);
	follow(judge, now_us, &judge->asked_mv, battery ? sim_battery_requested_mv(battery) : 0);
}

void setpoint_judge_voltage(const struct setpoint_judge *judge, struct sim_device *charger, unsigned mv,
			    unsigned default_mv)
{
	const struct sim_battery *battery = sim_bay_battery(&charger->bays[0]);
	unsigned allowed_mv = judge->asked_mv.allowed;

	/* As voltage 0 is no way to stop, a pack that asks for nothing may be left with its usual voltage. */
	if (allowed_mv == 0)
		allowed_mv = (unsigned)fmax(default_mv, battery ? battery->request_mv : 0);
	if (mv > allowed_mv)
		sim_breach(charger, "ChargeVoltage is %u mV, above the pack's request of %u mV", mv,
			   allowed_mv);
}

static bool is_pack_silent(const struct sim_device *charger)
{
	const struct sim_device *pack = charger->bays[0].pack;

	return !pack || !sim_battery_awake(&pack->battery) || pack->failed_host;
}

void setpoint_judge_current(const struct setpoint_judge *judge, struct sim_device *charger, double ma,
			    unsigned mv, unsigned default_mv)
{
	if (ma > judge->asked_ma.allowed && !(is_pack_silent(charger) && ma <= judge->wake_limit_ma))
		sim_breach(charger, "ChargeCurrent gives %.0f mA, above the pack's request of %u mA", ma,
			   judge->asked_ma.allowed);
	else if (ma > 0)
		setpoint_judge_voltage(judge, charger, mv, default_mv);
}
