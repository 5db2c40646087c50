/* Analog Devices' LTC1760: a manager for two packs, with one register of its own. */
#include "chargers/manager/manager.h"

#define INFO_TWO_BAYS 0x0083

#define LTC 0x3c
#define LTC_IDENTITY_BITS 0x010f
#define LTC_VERSION_1 0x0101
#define LTC_TURBO 0x0080

static const struct smbc_setting settings[] = {
	{
		.name = "turbo",
		.description = "Give two packs up to the board's limit together, not only the larger request",
		.kind = SETTING_SWITCH,
		.storage = SMBC_STORAGE_VOLATILE,
	},
};

static bool is_version_1(int word)
{
	return word >= 0 && (word & LTC_IDENTITY_BITS) == LTC_VERSION_1;
}

static int identify(struct smbc_charger *charger)
{
	int word = manager_read_identity(charger, MANAGER_INFO);

	if (word != INFO_TWO_BAYS)
		return word < 0 ? word : manager_refuse_chip(charger, MANAGER_INFO, word);
	word = manager_read_identity(charger, LTC);
	if (!is_version_1(word))
		return word < 0 ? word : manager_refuse_chip(charger, LTC, word);
	return 0;
}

static int read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			struct smbc_quantity *ret)
{
	int word = device_read_steady_word(&charger->device, LTC);

	if (word < 0)
		return word;
	if (!is_version_1(word))
		return device_refuse_noise(&charger->device);
	*ret = (struct smbc_quantity){ SMBC_UNIT_BOOL, !!(word & LTC_TURBO) };
	return 0;
}

/* Bit 15 opens every power path, so nothing that was read goes into this word. */
static int write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			 const struct smbc_quantity *value)
{
	return device_write_word(&charger->device, LTC, value->value ? LTC_TURBO : 0, 0);
}

static bool fits(struct look *look, const struct smbc_model *model)
{
	return look_word(look, MANAGER_INFO) == INFO_TWO_BAYS && is_version_1(look_word(look, LTC)) &&
	       look_found(look, SMBC_CONFIDENCE_CERTAIN,
			  "It is a manager for two packs, and has the LTC1760's version register.");
}

static const struct dump_register map[] = { MANAGER_MAP, MAP_BITS(LTC, "LTC"), { 0 } };

const struct smbc_model model_ltc1760 = {
	.name = "ltc1760",
	.title = "Linear LTC1760",
	.bays = 2,
	.advice = "Only the pack that was selected has been looked at. Both packs share the keys in battery.",
	.probe = { .fits = fits, .turn = PROBE_FIRST },
	.map = map,
	.settings = settings,
	.setting_count = ARRAY_SIZE(settings),
	.identify = identify,
	.read_setting = read_setting,
	.write_setting = write_setting,
	MANAGER_MODEL,
};
