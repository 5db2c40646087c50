/* Reading a charger and its packs. */
#include "batteries/pack.h"
#include "core/charger.h"
#include "driver/asleep.h"

static int read_mains(struct smbc_charger *charger, void *context)
{
	int first = charger->model->read_mains(charger);

	if (first < 0 || first == charger->mains)
		return first;

	int second = charger->model->read_mains(charger);
	if (second < 0 || second == first || second == charger->mains)
		return second;
	return charger->model->read_mains(charger);
}

int smbc_charger_read_mains_since(struct smbc_charger *charger, int64_t since_us, int64_t *ret_time_us)
{
	if (!(smbc_charger_abilities(charger) & SMBC_CAN_REPORT_MAINS))
		return charger_fail(charger, -EOPNOTSUPP, "the %s cannot tell whether mains is there",
				    charger->model->title);

	charger->mains_time_us = os_now_us();
	charger->mains_since_us = min64(since_us, charger->mains_time_us);

	int r = charger_run(charger, read_mains, NULL);
	if (r < 0) {
		r = asleep_explains(charger, r);
		r = r < 0 ? r : asleep_judge_mains(charger);
	}
	if (r < 0)
		return r;
	charger->mains = r;
	*ret_time_us = charger->mains_time_us;
	return r;
}

int smbc_charger_read_mains(struct smbc_charger *charger)
{
	int64_t time_us;

	return smbc_charger_read_mains_since(charger, 0, &time_us);
}

static int read_afresh(struct smbc_charger *charger)
{
	const enum smbc_reading voltage = SMBC_READING_INPUT_VOLTAGE_MV,
				current = SMBC_READING_INPUT_CURRENT_MA;
	struct smbc_sample *sample = &charger->scratch;

	smbc_sample_clear(sample);

	int r = charger->model->read ? charger->model->read(charger, sample) : 0;
	if (sample->offered[voltage] && sample->offered[current])
		sample_set(sample, SMBC_READING_INPUT_POWER_MW,
			   sample->values[voltage] * sample->values[current] / 1000,
			   min64(sample->times_us[voltage], sample->times_us[current]));
	return r;
}

static int read_charger(struct smbc_charger *charger, void *context)
{
	int64_t mains;
	int r = read_afresh(charger);

	if (r < 0 || !charger->model->read_mains ||
	    smbc_sample_get(&charger->scratch, SMBC_READING_MAINS, &mains) < 0 || mains == charger->mains)
		return r;

	r = charger->model->read_mains(charger);
	return (r < 0 && r != -ENODATA) || r == mains ? r : read_afresh(charger);
}

int smbc_charger_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	int64_t mains;
	int r = asleep_explains(charger, charger_run(charger, read_charger, NULL));

	if (r < 0)
		return r;
	asleep_complete_sample(charger, &charger->scratch);
	if (smbc_sample_get(&charger->scratch, SMBC_READING_MAINS, &mains) >= 0)
		charger->mains = (int)mains;
	smbc_sample_copy(sample, &charger->scratch);
	return 0;
}

static void add_presence(const struct battery *battery, struct smbc_sample *sample)
{
	bool answering = sample_value_or(sample, SMBC_READING_ANSWERING, 0);

	sample_set(sample, SMBC_READING_PRESENT, answering || battery->sensed == PRESENCE_PRESENT,
		   answering || battery->sensed != PRESENCE_UNKNOWN ? os_now_us() : 0);
}

static int read_battery(struct smbc_charger *charger, void *context)
{
	struct smbc_sample *sample = &charger->scratch;
	int r;

	smbc_sample_clear(sample);
	if (charger->gauge) {
		r = charger->gauge->read ? charger->gauge->read(&charger->battery, sample) : 0;
		add_presence(&charger->battery, sample);
	} else {
		r = charger->model->read_battery(charger, *(size_t *)context, sample);
	}
	battery_judge_failure(sample, charger->model->takes_rrc_packs);
	battery_add_charge_timeout(sample, charger->gauge, charger->model->takes_only_rrc35_packs);
	if (r >= 0 && charger->model->review_battery)
		charger->model->review_battery(charger, sample);
	return r;
}

static void impose_cell_count(int64_t cells, struct smbc_sample *sample)
{
	static const struct smbc_flag wrong_cell_count = {
		"wrong-cell-count", SMBC_SEVERITY_WARNING,
		"The configured cell count does not fit the pack's design voltage, so the voltage floor and "
		"limits per cell are off the mark. Correct battery.cells."
	};

	if (sample_value_or(sample, SMBC_READING_CELL_COUNT, cells) != cells)
		sample_add_flag(sample, &wrong_cell_count);
	sample_set(sample, SMBC_READING_CELL_COUNT, cells, os_now_us());
}

void smbc_charger_set_haste(struct smbc_charger *charger, enum smbc_haste haste)
{
	charger->battery.haste = haste;
}

int smbc_charger_read_battery(struct smbc_charger *charger, size_t bay, struct smbc_sample *sample)
{
	int r = charger_check_bay(charger, bay);

	if (r < 0)
		return r;
	r = charger->gauge ? charger_run_on_pack(charger, bay, read_battery, &bay)
			   : charger_run(charger, read_battery, &bay);
	if (r < 0)
		return r;
	/* A model that reports its packs may have unlike ones, and has weighed the option for each itself. */
	if (charger->cells && (charger->gauge || !charger->scratch.offered[SMBC_READING_CELL_COUNT]))
		impose_cell_count(charger->cells, &charger->scratch);
	smbc_sample_copy(sample, &charger->scratch);
	return 0;
}
