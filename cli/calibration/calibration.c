#include "calibration/calibration.h"

#include <smbcharger/quantity.h>
#include <stdio.h>
#include <string.h>

#include "base/fields.h"
#include "util/macros.h"
#include "util/text.h"

#define FORMAT "smbcharger-calibration"
#define VERSION 1

/* One unit for each kind of number, so that any two spellings of a value compare equal. */
#define NUMBER_UNITS                                                                                  \
	(SMBC_UNIT_BIT(SMBC_UNIT_COUNT) | SMBC_UNIT_BIT(SMBC_UNIT_UV) | SMBC_UNIT_BIT(SMBC_UNIT_UA) | \
	 SMBC_UNIT_BIT(SMBC_UNIT_PERCENT) | SMBC_UNIT_BIT(SMBC_UNIT_MS) |                             \
	 SMBC_UNIT_BIT(SMBC_UNIT_MILLICELSIUS) | SMBC_UNIT_BIT(SMBC_UNIT_MILLIOHM))

PRINTF_LIKE(2, 3) static json_t *refuse(char why[CALIBRATION_WHY_SIZE], const char *format, ...)
{
	FORMAT_ARGUMENTS(why, CALIBRATION_WHY_SIZE, format);
	return NULL;
}

json_t *calibration_to_file(const json_t *charger, const json_t *settings, char why[CALIBRATION_WHY_SIZE])
{
	CLEANUP(json_decrefp) json_t *values = json_object();
	const char *name = field_text(charger, "name", "");

	FOREACH_ITEM(setting, settings, "settings") {
		if (!field_true(setting, "calibration"))
			continue;
		if (!field_text(setting, "actual", NULL) || field_false(charger, "online"))
			return refuse(why,
				      "%s of %s cannot be read now, so nothing was saved. See \"chargectl "
				      "status\".",
				      field_text(setting, "name", "?"), name);
		json_object_set(values, field_text(setting, "name", ""), json_object_get(setting, "actual"));
	}
	return json_pack("{sssisssssssO}", "format", FORMAT, "version", VERSION, "model",
			 field_text(charger, "model", ""), "charger", name, "saved", phrase_now().text,
			 "values", values);
}

static bool parse_number(const char *text, struct smbc_quantity *ret)
{
	return smbc_quantity_parse(text, NUMBER_UNITS, ret, NULL, 0) == 0;
}

/* A setting without bounds, and whether one can be off, are left to the daemon. */
static bool may_be_in_range(const char *text, const json_t *setting)
{
	struct smbc_quantity low, high, value;

	if (!parse_number(field_text(setting, "min", ""), &low) ||
	    !parse_number(field_text(setting, "max", ""), &high) || text_same_name(text, "off"))
		return true;
	return parse_number(text, &value) && value.unit == high.unit && value.value >= low.value &&
	       value.value <= high.value;
}

static bool same_value(const char *a, const char *b)
{
	struct smbc_quantity first, second;

	if (parse_number(a, &first) && parse_number(b, &second))
		return first.unit == second.unit && first.value == second.value;
	return strcmp(a, b) == 0;
}

static bool header_fits(const json_t *file, const json_t *charger, char why[CALIBRATION_WHY_SIZE])
{
	if (!field_equals(file, "format", FORMAT) || !json_object_size(field_object(file, "values")))
		refuse(why, "It is not a calibration file. \"chargectl calibration save\" writes one.");
	else if (field_number(file, "version") != VERSION)
		refuse(why,
		       "Its version is %s, and this chargectl reads version %d. Use the chargectl that saved "
		       "it.",
		       phrase_number(field_number(file, "version"), 0, "").text, VERSION);
	else if (!field_equals(file, "model", field_text(charger, "model", "?")))
		refuse(why, "It is from a %s, but %s is a %s.",
		       field_text(file, "model", "charger of unknown model"),
		       field_text(charger, "name", "?"), field_text(charger, "model", "?"));
	else
		return true;
	return false;
}

json_t *calibration_compare(json_t *file, const json_t *charger, const json_t *settings,
			    char why[CALIBRATION_WHY_SIZE])
{
	CLEANUP(json_decrefp) json_t *changes = json_array();
	CLEANUP(json_decrefp) json_t *missing = json_array();
	json_t *values = field_object(file, "values"), *value;
	const char *name;

	if (!header_fits(file, charger, why))
		return NULL;
	json_object_foreach(values, name, value) {
		const json_t *setting = field_find_named(settings, "settings", name);
		const char *text = field_text(values, name, NULL),
			   *actual = field_text(setting, "actual", NULL);

		if (!field_true(setting, "calibration"))
			return refuse(why, "\"%s\" is not a calibration value of %s. Remove it.", name,
				      field_text(charger, "name", "?"));
		if (!text)
			return refuse(why, "%s needs a value in quotes, such as \"%s\".", name,
				      actual ? actual : "100");
		if (!may_be_in_range(text, setting))
			return refuse(why, "%s is \"%s\", but its range is %s.", name, text,
				      field_text(setting, "range", ""));
		if (!actual || !same_value(actual, text))
			json_array_append_new(
				changes, json_pack("{ssss?ss}", "setting", name, "from", actual, "to", text));
	}
	FOREACH_ITEM(setting, settings, "settings")
		if (field_true(setting, "calibration") &&
		    !json_object_get(values, field_text(setting, "name", "")))
			json_array_append(missing, json_object_get(setting, "name"));
	return json_pack("{sOsisO}", "changes", changes, "unchanged",
			 (int)(json_object_size(values) - json_array_size(changes)), "not_in_file", missing);
}
