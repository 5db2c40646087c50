#include "base/results.h"

#include <string.h>

#include "base/fields.h"
#include "term/table.h"

json_t *results_list_packs(const json_t *status, const char *battery)
{
	json_t *list = json_array();

	FOREACH_ITEM(charger, status, "chargers")
		FOREACH_ITEM(pack, charger, "batteries")
			if (strcmp(battery, "*") == 0 ? field_true(pack, "present")
						      : field_equals(pack, "name", battery))
				json_array_append_new(
					list, json_pack("{s:O?, s:O?, s:O?, s:O?}", "name",
							json_object_get(pack, "name"), "serial",
							json_object_get(pack, "serial"), "charge_percent",
							json_object_get(pack, "charge_percent"),
							"charge_of_design_percent",
							json_object_get(pack, "charge_of_design_percent")));
	return list;
}

static struct phrase figure(const json_t *object, const char *key, int decimals, const char *unit)
{
	double value = field_number(object, key);

	return isnan(value) ? (struct phrase){ "-" } : phrase_number(value, decimals, unit);
}

static void print_charges(struct screen *screen, const json_t *result)
{
	struct table table = { .screen = screen, .headings = { "PACK", "SERIAL", "CHARGE", "OF DESIGN" } };

	while (field_count(result, "batteries") && table_next_pass(&table))
		FOREACH_ITEM(pack, result, "batteries")
			TABLE_ROW(&table, STYLE_PLAIN, field_text(pack, "name", "?"),
				  figure(pack, "serial", 0, "").text,
				  figure(pack, "charge_percent", 0, "%").text,
				  figure(pack, "charge_of_design_percent", 1, "%").text);
}

static void print_test(struct screen *screen, const json_t *test)
{
	struct table table = { .screen = screen,
			       .headings = { "PACK", "SERIAL", "CURRENT", "SAG", "RESISTANCE", "AT BEST",
					     "FINDING" } };

	screen_item(screen, STYLE_PLAIN, 0, "Load %s",
		    phrase_number(field_number(test, "load_mw") / 1000, 1, "W").text);
	screen_item(screen, STYLE_PLAIN, 0, "voltage sag %s",
		    phrase_number(field_number(test, "sag_mv"), 0, "mV").text);
	screen_item(screen, STYLE_PLAIN, 0, "runtime to expect %s",
		    phrase_duration(field_number(test, "runtime_s")).text);
	screen_end_line(screen);
	while (field_count(test, "batteries") && table_next_pass(&table))
		FOREACH_ITEM(pack, test, "batteries")
			TABLE_ROW(&table, field_false(pack, "passed") ? STYLE_BAD : STYLE_PLAIN,
				  field_text(pack, "name", "?"), figure(pack, "serial", 0, "").text,
				  figure(pack, "current_ma", 0, "mA").text,
				  figure(pack, "sag_mv", 0, "mV").text,
				  figure(pack, "resistance_mohm", 0, "mOhm").text,
				  figure(pack, "baseline_mohm", 0, "mOhm").text,
				  field_text(pack, "finding", "?"));
}

void results_print(const json_t *result)
{
	struct screen screen = screen_open(stdout);

	print_charges(&screen, result);
	if (field_object(result, "test"))
		print_test(&screen, field_object(result, "test"));
}
