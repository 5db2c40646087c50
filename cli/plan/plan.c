#include "plan/plan.h"

#include <math.h>

#include "base/fields.h"
#include "util/text.h"

#define VALUE_COLUMN 22

/* Above this loss a PMM240 stops charging (7.5). It is also the lower of the two that the PMM35 is given. */
#define MOST_CABLE_LOSS_MW 3000

json_t *plan_refuse(char why[PLAN_WHY_SIZE], const char *format, ...)
{
	FORMAT_ARGUMENTS(why, PLAN_WHY_SIZE, format);
	return NULL;
}

void plan_set(json_t *plan, const char *key, double value)
{
	json_object_set_new(plan, key, isfinite(value) ? json_integer(llround(value)) : json_null());
}

void plan_row(struct screen *screen, const char *label, const char *format, ...)
{
	char text[512];

	FORMAT_ARGUMENTS(text, sizeof(text), format);
	screen_put(screen, STYLE_BOLD, "%s", label);
	screen_paragraph(screen, STYLE_PLAIN, VALUE_COLUMN, "%s", text);
}

json_t *plan_refuse_supply(char why[PLAN_WHY_SIZE], double supply_ma, double load_ma, double needed_ma)
{
	return plan_refuse(
		why,
		"A supply of %g A cannot carry a load of %.3g A. For load and charging, choose one of "
		"more than %.2f A.",
		supply_ma / 1000, load_ma / 1000, needed_ma / 1000);
}

void plan_set_cable(json_t *plan, const struct plan_request *request)
{
	double ohms = request->cable_mohm > 0 ? request->cable_mohm / 1000 : NAN;

	plan_set(plan, "cable_loss_mw",
		 ohms * request->charge_current_ma * request->charge_current_ma / 1000);
	plan_set(plan, "cable_max_current_ma", floor(sqrt(MOST_CABLE_LOSS_MW * 1000 / ohms)));
}

void plan_view_cable(struct screen *screen, const json_t *plan)
{
	double loss_mw = field_number(plan, "cable_loss_mw");

	if (loss_mw > MOST_CABLE_LOSS_MW)
		plan_row(screen, "Cable loss",
			 "%.2f W, and above 3 W charging stops. Use a thicker or shorter cable, or a "
			 "charge_current_limit that keeps the current, with its tolerance, below %.0f mA",
			 loss_mw / 1000, field_number(plan, "cable_max_current_ma"));
	else if (!isnan(loss_mw))
		plan_row(screen, "Cable loss", "%.2f W of the 3 W that are allowed", loss_mw / 1000);
}

void plan_view_supply(struct screen *screen, const json_t *plan)
{
	plan_row(screen, "Supply needed", "%.1f A at %g V, to charge at full speed under full load",
		 ceil(field_number(plan, "needed_current_ma") / 100) / 10,
		 field_number(plan, "supply_voltage_mv") / 1000);
	if (isnan(field_number(plan, "input_limit_ma"))) {
		screen_paragraph(screen, STYLE_PLAIN, 0,
				 "A weaker supply works with an input limit: add --supply-current.");
		return;
	}
	plan_row(screen, "Your supply", "%g A: %s", field_number(plan, "supply_current_ma") / 1000,
		 field_true(plan, "limit_required") ? "less than that, so it needs an input limit"
						    : "enough; an input limit is optional");
	plan_row(screen, "Input limit", "%.0f mA", field_number(plan, "input_limit_ma"));
	plan_row(screen, "Real limit", "%.0f-%.0f mA, with rounding and tolerance",
		 field_number(plan, "real_limit_min_ma"), field_number(plan, "real_limit_max_ma"));
	plan_row(screen, "Left for charging", "%.0f mA of input under full load (at worst %.0f mA)",
		 field_number(plan, "left_for_charging_ma"), field_number(plan, "left_for_charging_min_ma"));
}
