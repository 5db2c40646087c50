/* Whether a pack has failed for good. The standard has no bit for that, so each vendor's own rule applies. */
#include <strings.h>

#include "batteries/pack.h"

#define TI_OPERATION_FAILED (1 << 12)

/* Table 5 of the PMM240's note: a charge that the temperature has stopped resumes only within these. */
#define COLDEST_CHARGE 10000
#define HOTTEST_CHARGE 40000

static const struct smbc_flag permanent_failure = { "permanent-failure", SMBC_SEVERITY_CRITICAL,
						    "The pack reports a permanent failure. Replace it." };

/* TI's gauges also raise both terminate alarms in states that pass, so only their own status words count. */
static void judge_ti(struct smbc_sample *sample)
{
	bool failed = sample_value_or(sample, SMBC_READING_FAILURE_STATUS, 0) != 0 ||
		      sample_value_or(sample, SMBC_READING_OPERATION_STATUS, 0) & TI_OPERATION_FAILED;

	sample_set(sample, SMBC_READING_FAILED, failed,
		   max64(smbc_sample_time_us(sample, SMBC_READING_FAILURE_STATUS),
			 smbc_sample_time_us(sample, SMBC_READING_OPERATION_STATUS)));
}

static bool is_made_by_rrc(const struct smbc_sample *sample)
{
	const char *maker = smbc_sample_text(sample, SMBC_READING_MANUFACTURER);

	return maker && strncasecmp(maker, "RRC", 3) == 0;
}

/* Table 3 of the PMM240's note. An empty, cold or hot pack has other reasons for its alarms. */
static bool has_failed_by_rrc_rule(const struct smbc_sample *sample)
{
	int64_t status = sample_value_or(sample, SMBC_READING_BATTERY_STATUS, 0);
	int64_t temperature = sample_value_or(sample, SMBC_READING_TEMPERATURE, COLDEST_CHARGE);

	return (status & BOTH_TERMINATE_ALARMS) == BOTH_TERMINATE_ALARMS && !battery_is_empty(sample) &&
	       !(status & SMBC_BATTERY_OVER_TEMPERATURE) && temperature >= COLDEST_CHARGE &&
	       temperature <= HOTTEST_CHARGE;
}

bool battery_is_empty(const struct smbc_sample *sample)
{
	return sample_value_or(sample, SMBC_READING_BATTERY_STATUS, 0) & SMBC_BATTERY_FULLY_DISCHARGED ||
	       sample_value_or(sample, SMBC_READING_CHARGE_PERCENT, -1) == 0;
}

void battery_judge_failure(struct smbc_sample *sample, bool behind_rrc_charger)
{
	/* Only a TI gauge that has been identified tells its firmware. */
	if (smbc_sample_text(sample, SMBC_READING_GAUGE_FIRMWARE))
		judge_ti(sample);
	else if (smbc_sample_offers(sample, SMBC_READING_BATTERY_STATUS))
		sample_set(sample, SMBC_READING_FAILED,
			   (behind_rrc_charger || is_made_by_rrc(sample)) && has_failed_by_rrc_rule(sample),
			   smbc_sample_time_us(sample, SMBC_READING_BATTERY_STATUS));

	if (sample_value_or(sample, SMBC_READING_FAILED, false))
		sample_add_flag(sample, &permanent_failure);
}
