/* The table of zones, and the limits that belong to relay mode. */
#include "support.h"

#define BQ25710(keys) "chargers = ({ name = \"main\"; model = \"bq25710\"; bus = 1; " keys " });"
#define ZONES(keys) BQ25710("mode = \"relay\"; zones = { " keys " };")
#define TABLE(zones) "temperatures = (" zones ");"
#define ZONE(from, to, current) "{ from = \"" from "\"; to = \"" to "\"; current = " current "; }"
#define MILD ZONE("10 C", "45 C", "\"1 A\"")

static void one_current_serves_every_band(void **state)
{
	struct config *config = parse_valid(ZONES("voltage_steps = [\"3 V/cell\"];" TABLE(
		ZONE("-5 C", "10 C", "[\"0 mA\", \"0.5 A\"]") "," MILD)));
	const struct zones_config *zones = &config->chargers[0].zones;

	assert_int_equal(zones->count, 2);
	assert_true(zones->edges_mc[0] == -5000 && zones->edges_mc[1] == 10000 &&
		    zones->edges_mc[2] == 45000);
	assert_true(zones->zones[0].currents_ma[0] == 0 && zones->zones[0].currents_ma[1] == 500);
	assert_true(zones->zones[1].currents_ma[0] == 1000 && zones->zones[1].currents_ma[1] == 1000);
	assert_true(zones->hysteresis_mc == 1000 && zones->cell_hysteresis_mv == 50);
	config_free(config);
}

static void mistakes_are_named(void **state)
{
	static const struct refusal refusals[] = {
		{ BQ25710("zones = {" TABLE(MILD) "};"), "mode = \"relay\"" },
		{ BQ25710("charge_current_limit = \"1 A\";"), "broadcast would overwrite" },
		{ BQ25710("charge_voltage_limit = \"8 V\";"), "broadcast would overwrite" },
		{ ZONES(""), "1 to 8 temperatures" },
		{ ZONES(TABLE("")), "1 to 8 temperatures" },
		{ ZONES(TABLE(MILD "," MILD "," MILD "," MILD "," MILD "," MILD "," MILD "," MILD "," MILD)),
		  "1 to 8" },
		{ ZONES(TABLE(MILD) "temperature_histeresis = \"1 C\";"), "temperature_hysteresis" },
		{ ZONES(TABLE(MILD "," ZONE("50 C", "60 C", "\"1 A\""))), "where the one before it ends" },
		{ ZONES(TABLE(ZONE("45 C", "10 C", "\"1 A\""))), "swap from and to" },
		{ ZONES(TABLE("{ from = \"0 C\"; to = \"9 C\"; }")), "has no current" },
		{ ZONES(TABLE(ZONE("0 C", "9 C", "[\"1 A\", \"2 A\"]"))), "makes 1 band;" },
		{ ZONES(TABLE(ZONE("0 C", "9 C", "[]"))), "0 currents" },
		{ ZONES(TABLE(ZONE("0 C", "9 C", "1000"))), "mA" },
		{ ZONES(TABLE(MILD) "voltage_steps = [\"4 V/cell\", \"3 V/cell\"];"), "sort them" },
		{ ZONES(TABLE(MILD) "voltage_steps = [\"8 V\"];"), "V/cell" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
}

#define PMM35_ZONES(keys) ONE_PMM35("mode = \"relay\"; zones = { " keys " };")

static void a_current_that_the_charger_would_raise_is_refused(void **state)
{
	static const struct refusal refusals[] = {
		{ PMM35_ZONES(TABLE(ZONE("0 C", "10 C", "\"128 mA\"") "," MILD)), "612 mA" },
		{ PMM35_ZONES("voltage_steps = [\"3 V/cell\"];" TABLE(
			  ZONE("0 C", "10 C", "[\"1 A\", \"611 mA\"]"))),
		  "more than 611 mA" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
	assert_valid(PMM35_ZONES("voltage_steps = [\"3 V/cell\", \"4 V/cell\"];" TABLE(
		ZONE("0 C", "10 C", "[\"0 mA\", \"612 mA\", \"8 A\"]"))));
	assert_valid(ZONES(TABLE(ZONE("0 C", "10 C", "\"20 mA\""))));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(one_current_serves_every_band),
		cmocka_unit_test(mistakes_are_named),
		cmocka_unit_test(a_current_that_the_charger_would_raise_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
