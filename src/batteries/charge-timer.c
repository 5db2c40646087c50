/* The standard has no charge timer, so a pack has its maker's, or none that is known. */
#include <strings.h>

#include "batteries/pack.h"

#define RRC35_TIMEOUT_MIN (18 * 60) /* section 6.8 of the PMM35's specification */
#define TI_TIMEOUT_MIN (54000 / 60) /* the default of CTO Delay */

void battery_add_charge_timeout(struct smbc_sample *sample, const struct gauge *gauge,
				bool behind_rrc35_charger)
{
	const char *name = smbc_sample_text(sample, SMBC_READING_DEVICE_NAME);
	bool is_ti = gauge && gauge->ti;

	if (!sample_value_or(sample, SMBC_READING_ANSWERING, false))
		return;
	if (is_ti || behind_rrc35_charger || (name && strncasecmp(name, "RRC35", 5) == 0))
		sample_set(sample, SMBC_READING_CHARGE_TIMEOUT_MIN,
			   is_ti ? TI_TIMEOUT_MIN : RRC35_TIMEOUT_MIN,
			   smbc_sample_time_us(sample, SMBC_READING_ANSWERING));
}
