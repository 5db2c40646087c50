/* A PMM240 has nothing to read. Its state is inferred from the pack, and from whether it answers. */
#include "chargers/pmm240/pmm240.h"

#define PACK_CURRENT 0x0a
#define DISCHARGING_BELOW_MA (-50)
#define CHARGING_FROM_MA 10 /* Table 5 */

#define ASK_PERIOD_US (5 * USEC_PER_SEC)
#define SILENCE_IS_OUTAGE_US (30 * USEC_PER_SEC)
#define STALLED_AFTER_US (2 * USEC_PER_MINUTE)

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
	"The pack asks for charge and gets none. The load may take the whole input limit, or the PMM240 has "
	"latched an error: a bad contact (over 3 W lost), open terminals, 16 h of charging, an interrupted "
	"charge, failed communication, voltage on an empty connector or an internal failure. Reseat the "
	"pack, then replug the supply."
};

/* Returns an enum flow. */
static int read_flow(struct smbc_charger *charger)
{
	struct pmm240 *pmm240 = charger->state;
	unsigned tries = pmm240->flow == FLOW_UNKNOWN && pmm240->asked_us ? 1 : TRANSFER_TRIES;
	uint16_t word;
	int r = device_read_word(&charger->battery.device, PACK_CURRENT, tries, &word);

	if (r < 0)
		return is_wire_error(r) ? FLOW_UNKNOWN : r;
	if (word != pmm240->current)
		pmm240->current_changed_us = os_now_us();
	pmm240->current = word;
	if ((int16_t)word < DISCHARGING_BELOW_MA)
		return FLOW_DISCHARGING;
	return (int16_t)word >= CHARGING_FROM_MA ? FLOW_CHARGING : FLOW_IDLE;
}

/* The PMM240 needs the bus itself, so it is asked only when the flow changes, and seldom otherwise. */
static int look(struct smbc_charger *charger)
{
	struct pmm240 *pmm240 = charger->state;
	int flow = read_flow(charger);

	if (flow < 0)
		return flow;
	if (flow == (int)pmm240->flow && pmm240->asked_us && os_now_us() - pmm240->asked_us < ASK_PERIOD_US)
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
		return 0;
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
	/* A charging current that moves comes from a live gauge, and so from a supply. */
	if (pmm240->flow == FLOW_CHARGING &&
	    pmm240->asked_us - pmm240->current_changed_us < SILENCE_IS_OUTAGE_US)
		return 1;
	/* The load may be very small, another pack may carry it, or the gauge may be stuck. */
	if (pmm240->answer == ANSWER_NO && pmm240->answered_us &&
	    pmm240->asked_us - pmm240->answered_us >= SILENCE_IS_OUTAGE_US)
		return 0;
	if (pmm240->flow == FLOW_CHARGING)
		return 1;
	return pmm240->answer == ANSWER_NO && charger->mains == 0 ? 0 : -ENODATA;
}

int pmm240_read_mains(struct smbc_charger *charger)
{
	int r = look(charger);

	if (r >= 0)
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
	sample_set(sample, SMBC_READING_MAINS, mains == 1, mains >= 0 ? os_now_us() : 0);
	sample_set(sample, SMBC_READING_CHARGER_ANSWERING, pmm240->answer == ANSWER_YES,
		   pmm240->answer == ANSWER_UNKNOWN ? 0 : pmm240->asked_us);
	if (pmm240->answer == ANSWER_NO && mains != 0 && !pmm240->answered_us)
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

void pmm240_review_battery(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct pmm240 *pmm240 = charger->state;
	int64_t status = sample_value_or(sample, SMBC_READING_BATTERY_STATUS, 0);
	bool sound = !sample_value_or(sample, SMBC_READING_FAILED, true);

	if (sound)
		add_state(sample, status);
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
