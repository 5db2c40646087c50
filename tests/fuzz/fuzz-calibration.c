/* A calibration file is either refused with a cause, or changes calibration values and nothing else. */
#include "base/fields.h"
#include "calibration/calibration.h"
#include "fuzz.h"
#include "util/macros.h"

#define SETTING(name, calibration, actual, min, max) \
	"{sssbss?ss?ss?}", "name", name, "calibration", calibration, "actual", actual, "min", min, "max", max

static void check_changes(const json_t *comparison, const json_t *file, const json_t *settings)
{
	REQUIRE(field_count(comparison, "changes") + field_number(comparison, "unchanged") ==
		json_object_size(field_object(file, "values")));
	FOREACH_ITEM(change, comparison, "changes") {
		const char *name = field_text(change, "setting", "");

		REQUIRE(field_true(field_find_named(settings, "settings", name), "calibration"));
		REQUIRE(field_text(change, "to", NULL));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	CLEANUP(json_decrefp)
	json_t *file = json_loadb((const char *)data, size, JSON_REJECT_DUPLICATES, NULL);

	if (!file)
		return 0;

	json_t *charger = json_pack("{ssss}", "name", "main", "model", "prx");
	json_t *settings =
		json_pack("{s[oooo]}", "settings", json_pack(SETTING("gain", true, "10240", "0", "65535")),
			  json_pack(SETTING("voltage", true, "12 V", "5 V", "19 V")),
			  json_pack(SETTING("unread", true, NULL, NULL, NULL)),
			  json_pack(SETTING("limit", false, "2 A", "0 A", "3 A")));
	char why[CALIBRATION_WHY_SIZE] = "";
	json_t *comparison = calibration_compare(file, charger, settings, why);

	if (comparison)
		check_changes(comparison, file, settings);
	else
		REQUIRE(why[0]);
	json_decref(comparison);
	json_decref(settings);
	json_decref(charger);
	return 0;
}
