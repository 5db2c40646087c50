/* A PMM240 has nothing to read. Its state is inferred from the pack, and from whether it answers. */
#include "batteries/sbs/sbs.h"
#include "chargers/pmm240/pmm240.h"

#define DISCHARGING_BELOW_MA (-50)
#define CHARGING_FROM_MA 10 /* Table 5 */

#define ASK_PERIOD_US (5 * USEC_PER_SEC)
#define SILENCE_IS_ODD_US (10 * USEC_PER_SEC) /* a gauge's current follows the supply a moment later */
#define LOAD_PAUSE_US (10 * USEC_PER_SEC)

/* A gauge is stuck when it stands still this long, and for as long as it should take to count this much. */
#define STUCK_AFTER_US (20 * USEC_PER_SEC)
#define STUCK_AFTER_MAH 4

#define STALLED_AFTER_US (2 * USEC_PER_MINUTE)
#define EXCEEDED_AFTER_US (30 * USEC_PER_SEC)
#define HIGHEST_SUPPLY_MV 24000 /* section 1.1 */

/* Table 5 */
#define LOW_FINISH_PERCENT 80
#define COLDEST (-20000)
#define HOTTEST 80000
#define COLDEST_CHARGE 10000
#define HOTTEST_CHARGE 40000

static const struct smbc_flag charger_silent = {
	"charger-silent", SMBC_SEVERITY_WARNING,
	"The PMM240 does not answer although its pack does not discharge. Check its supply, its address and "
	"the wiring."
};
static const struct smbc_flag charging = { "charging", SMBC_SEVERITY_NONE, "The pack is being charged." };
static const struct smbc_flag battery_error = {
	"battery-error", SMBC_SEVERITY_NONE, "The pack reports an error that ends when the conditions change."
};
static const struct smbc_flag charge_temperature = {
	"charge-temperature", SMBC_SEVERITY_WARNING,
	"The pack is too cold or too hot to be charged. Charging resumes between 10 and 40 degrees Celsius."
};
static const struct smbc_flag charge_ended_low = {
	"charge-ended-low", SMBC_SEVERITY_WARNING,
	"The charge ended below 80%, which the PMM240 takes for a battery error. Remove the pack or the "
	"supply to clear it, and replace the pack if it comes back."
};
static const struct smbc_flag charge_stalled = {
	"charge-stalled", SMBC_SEVERITY_WARNING,
	"The pack asks for charge and gets none. The supply may be under 1 V above its charging voltage, the "
	"load "
	"may take the whole input limit, or the PMM240 has latched an error, as for a bad contact (over 3 W "
	"lost) "
	"or 16 h of charging. Check the supply and the load, reseat the pack, then replug the supply."
};
static const struct smbc_flag limit_not_kept = {
	"limit-not-kept", SMBC_SEVERITY_WARNING,
	"The pack takes more than charge_current_limit or input_current_limit allows, so the PMM240 has not "
	"taken "
	"it. Send it again with `chargectl set`, then replug the supply."
};

static int read_sign(struct smbc_charger *charger, enum sign sign, unsigned tries)
{
	static const enum sbs_word words[SIGN_COUNT] = { SBS_CURRENT, SBS_VOLTAGE, SBS_REMAINING };
	struct pmm240 *pmm240 = charger->state;
	struct register_state *state = &pmm240->signs[sign];
	int32_t before = state->value;
	int r = register_read(&charger->battery.device, &sbs_words[words[sign]], state, tries);

	if (r < 0)
		return r;
	state->seen = true;
	if (state->value != before)
		pmm240->still_since_us = 0;
	return 0;
}

/* Returns an enum flow. */
static int read_flow(struct smbc_charger *charger)
{
	struct pmm240 *pmm240 = charger->state;
	unsigned tries = pmm240->flow == FLOW_UNKNOWN && pmm240->asked_us ? 1 : TRANSFER_TRIES;
	int r = read_sign(charger, SIGN_CURRENT, tries);

	if (r < 0)
		return is_wire_error(r) ? FLOW_UNKNOWN : r;
	if (pmm240->signs[SIGN_CURRENT].value < DISCHARGING_BELOW_MA) {
		pmm240->discharged_us = os_now_us();
		return FLOW_DISCHARGING;
	}
	return pmm240->signs[SIGN_CURRENT].value >= CHARGING_FROM_MA ? FLOW_CHARGING : FLOW_IDLE;
}

/* A charge from a silent PMM240 is real only if the gauge is alive. The current alone may well be constant.
 */
static int watch_gauge(struct smbc_charger *charger)
{
	struct pmm240 *pmm240 = charger->state;

	if (pmm240->answer != ANSWER_NO || pmm240->flow != FLOW_CHARGING) {
		pmm240->still_since_us = 0;
		return 0;
	}
	for (enum sign sign = SIGN_VOLTAGE; sign < SIGN_COUNT; sign++) {
		int r = read_sign(charger, sign, 1);

		if (r < 0 && !is_wire_error(r))
			return r;
	}
	if (!pmm240->still_since_us)
		pmm240->still_since_us = pmm240->asked_us;
	return 0;
}

static bool gauge_is_stuck(const struct pmm240 *pmm240)
{
	int64_t counting_us = STUCK_AFTER_MAH * USEC_PER_HOUR / max64(pmm240->signs[SIGN_CURRENT].value, 1);

	return pmm240->still_since_us &&
	       pmm240->asked_us - pmm240->still_since_us >= max64(STUCK_AFTER_US, counting_us);
}

/* The PMM240 needs the bus itself, so it is asked only when the flow changes, and seldom otherwise. */
static int look(struct smbc_charger *charger)
{
	struct pmm240 *pmm240 = charger->state;
	int flow = read_flow(charger);

	if (flow < 0)
		return flow;
	if (flow == (int)pmm240->flow && pmm240->asked_us && pmm240->asked_us >= charger->mains_since_us &&
	    os_now_us() - pmm240->asked_us < ASK_PERIOD_US)
		return 0;

	int answer = pmm240_ask(charger);
	if (answer < 0)
		return answer;
	pmm240->flow = flow;
	pmm240->answer = answer;
	pmm240->asked_us = os_now_us();
	if (answer == ANSWER_YES)
		pmm240->answered_us = pmm240->asked_us;
	if (flow != FLOW_UNKNOWN || answer != ANSWER_NO)
		return watch_gauge(charger);
	return charger_fail(
		charger, -ENXIO,
		"no answer from the PMM240 at 0x%02x or its pack on %s: check the bus and the supply, "
		"without which a PMM240 does not answer",
		charger->device.address, charger->bus->path);
}

/* The DISCHARGING bit, which Table 4 goes by, is no help: an idle pack sets it too. */
static int judge_mains(const struct smbc_charger *charger)
{
	const struct pmm240 *pmm240 = charger->state;

	if (pmm240->answer == ANSWER_YES)
		return 1;
	if (pmm240->flow == FLOW_DISCHARGING)
		return 0;
	if (pmm240->flow == FLOW_CHARGING)
		return !gauge_is_stuck(pmm240);
	/* A pause of the load ends no outage. Beyond that, silence beside an idle pack proves nothing. */
	if (pmm240->answer == ANSWER_NO && charger->mains == 0 && pmm240->discharged_us &&
	    os_now_us() - pmm240->discharged_us < LOAD_PAUSE_US)
		return 0;
	return -ENODATA;
}

int pmm240_read_mains(struct smbc_charger *charger)
{
	const struct pmm240 *pmm240 = charger->state;
	int r = look(charger);

	if (r < 0)
		return r;
	charger->mains_time_us = pmm240->asked_us;
	r = judge_mains(charger);
	if (r != -ENODATA)
		return r;
	return charger_fail(charger, r,
			    "the PMM240 has not answered and no current flows, so mains is unknown");
}

int pmm240_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	const struct pmm240 *pmm240 = charger->state;
	int r = look(charger);

	if (r >= 0 && pmm240->answer == ANSWER_YES)
		r = pmm240_settle(charger);
	if (r < 0)
		return r;

	int mains = judge_mains(charger);
	sample_set(sample, SMBC_READING_MAINS, mains == 1, mains >= 0 ? pmm240->asked_us : 0);
	sample_set(sample, SMBC_READING_CHARGER_ANSWERING, pmm240->answer == ANSWER_YES,
		   pmm240->answer == ANSWER_UNKNOWN ? 0 : pmm240->asked_us);
	if (pmm240->answer == ANSWER_NO && mains != 0 &&
	    (!pmm240->answered_us || pmm240->asked_us - pmm240->answered_us >= SILENCE_IS_ODD_US))
		sample_add_flag(sample, &charger_silent);
	return 0;
}

static bool is_stopped_by_temperature(const struct smbc_sample *sample, int64_t status)
{
	int64_t temperature = sample_value_or(sample, SMBC_READING_TEMPERATURE, COLDEST_CHARGE);
	bool interrupted = !(status & SMBC_BATTERY_FULLY_CHARGED) &&
			   (status & SMBC_BATTERY_TERMINATE_CHARGE ||
			    sample_value_or(sample, SMBC_READING_REQUESTED_CURRENT_MA, 1) == 0);

	return status & SMBC_BATTERY_OVER_TEMPERATURE || temperature < COLDEST || temperature > HOTTEST ||
	       (interrupted && (temperature < COLDEST_CHARGE || temperature > HOTTEST_CHARGE));
}

/* Table 3. Full, failed and absent are among the pack's own readings and flags already. */
static void add_state(struct smbc_sample *sample, int64_t status)
{
	bool interrupted = status & SMBC_BATTERY_TERMINATE_CHARGE && !(status & SMBC_BATTERY_FULLY_CHARGED);

	if (!(status & (SMBC_BATTERY_DISCHARGING | SMBC_BATTERY_FULLY_CHARGED)))
		sample_add_flag(sample, &charging);
	if (interrupted || status & (SMBC_BATTERY_OVER_CHARGED | SMBC_BATTERY_OVER_TEMPERATURE))
		sample_add_flag(sample, &battery_error);
}

/* Returns whether the pack waits in vain for charge, for none of the reasons that it can tell itself. */
static bool explain_pause(struct smbc_sample *sample, int64_t status)
{
	if (is_stopped_by_temperature(sample, status)) {
		sample_add_flag(sample, &charge_temperature);
		return false;
	}
	if (status & SMBC_BATTERY_FULLY_CHARGED) {
		if (sample_value_or(sample, SMBC_READING_CHARGE_PERCENT, 100) < LOW_FINISH_PERCENT)
			sample_add_flag(sample, &charge_ended_low);
		return false;
	}
	return sample_value_or(sample, SMBC_READING_REQUESTED_CURRENT_MA, 1) > 0 &&
	       sample_value_or(sample, SMBC_READING_CURRENT_MA, CHARGING_FROM_MA) < CHARGING_FROM_MA;
}

/*
 * Section 1.4: the limits cannot be read back, but the pack's current shows one that did not take. The supply
 * gives at least the charging power (equation 8), and so at least that over its highest voltage.
 */
static void verify_limits(struct pmm240 *pmm240, struct smbc_sample *sample)
{
	int64_t charge_ma = sample_value_or(sample, SMBC_READING_CURRENT_MA, 0);
	const int64_t least_ma[LIMIT_COUNT] = {
		[LIMIT_INPUT] =
			charge_ma * sample_value_or(sample, SMBC_READING_VOLTAGE_MV, 0) / HIGHEST_SUPPLY_MV,
		[LIMIT_CHARGE] = charge_ma,
	};
	bool exceeded = false;

	for (enum pmm240_limit limit = 0; limit < LIMIT_COUNT; limit++)
		exceeded |=
			pmm240->limits_ma[limit] && least_ma[limit] > pmm240->limits_ma[limit] + TOLERANCE_MA;
	if (!exceeded)
		pmm240->exceeded_since_us = 0;
	else if (!pmm240->exceeded_since_us)
		pmm240->exceeded_since_us = os_now_us();
	else if (os_now_us() - pmm240->exceeded_since_us >= EXCEEDED_AFTER_US)
		sample_add_flag(sample, &limit_not_kept);
}

void pmm240_review_battery(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct pmm240 *pmm240 = charger->state;
	int64_t status = sample_value_or(sample, SMBC_READING_BATTERY_STATUS, 0);
	bool sound = !sample_value_or(sample, SMBC_READING_FAILED, true);

	if (sound)
		add_state(sample, status);
	verify_limits(pmm240, sample);
	/* Where it cannot be asked, an idle pack shows that the load has a supply. */
	bool supplied =
		charger->mains == 1 || (pmm240->answer == ANSWER_UNKNOWN && pmm240->flow == FLOW_IDLE);
	if (!sound || !supplied || !explain_pause(sample, status))
		pmm240->stalled_since_us = 0;
	else if (!pmm240->stalled_since_us)
		pmm240->stalled_since_us = os_now_us();
	else if (os_now_us() - pmm240->stalled_since_us >= STALLED_AFTER_US)
		sample_add_flag(sample, &charge_stalled);
}
