/* The supply and the input current limit, by section 1 of RRC's PMM240 application note. */
#include "base/fields.h"
#include "plan/plan.h"

#define SUPPLY_MIN_MV 7500
#define SUPPLY_MAX_MV 24000
#define SUPPLY_HEADROOM_MV 1000
#define MARGIN 1.1       /* equation 1 */
#define TOLERANCE_MA 250 /* equations 3, 6 and 7 */
#define ROUNDING_MA 295  /* equation 7 */
#define LIMIT_FLOOR_MA 285
#define LIMIT_MAX_MA 16128
#define CHARGE_MAX_MA 6200   /* section 7.2 */
#define BEST_EFFICIENCY 0.95 /* section 1.4, as is the next */
#define WORST_EFFICIENCY 0.85

/* Table 1, for packs of two, three and four cells of up to 4.4 V. */
static double typical_supply_mv(double charge_voltage_mv)
{
	if (charge_voltage_mv > 17600)
		return SUPPLY_MAX_MV;
	return charge_voltage_mv > 13200 ? 19000 : charge_voltage_mv > 8800 ? 15000 : 12000;
}

static void set_limit(json_t *plan, double supply_ma, double load_ma)
{
	double limit_ma = supply_ma > LIMIT_MAX_MA + TOLERANCE_MA ? LIMIT_MAX_MA : supply_ma - TOLERANCE_MA;
	double lowest_ma = limit_ma - ROUNDING_MA - TOLERANCE_MA;
	bool known = !isnan(supply_ma);

	plan_set(plan, "input_limit_ma", limit_ma);
	plan_set(plan, "real_limit_min_ma", known ? fmax(lowest_ma, 0) : NAN);
	plan_set(plan, "real_limit_max_ma", limit_ma + TOLERANCE_MA);
	plan_set(plan, "left_for_charging_ma", known ? fmax(limit_ma - load_ma, 0) : NAN);
	plan_set(plan, "left_for_charging_min_ma", known ? fmax(lowest_ma - load_ma, 0) : NAN);
}

json_t *plan_pmm240(const struct plan_request *request, char why[PLAN_WHY_SIZE])
{
	double supply_mv = request->supply_voltage_mv > 0 ? request->supply_voltage_mv
							  : typical_supply_mv(request->charge_voltage_mv);
	double supply_ma = request->supply_current_ma > 0 ? request->supply_current_ma : NAN;
	double load_ma = request->load_ma + request->load_mw * 1000 / supply_mv;
	double needed_ma =
		MARGIN * (request->charge_current_ma * request->charge_voltage_mv / supply_mv + load_ma);
	json_t *plan;

	if (supply_mv < SUPPLY_MIN_MV || supply_mv > SUPPLY_MAX_MV)
		return plan_refuse(why, "The PMM240 takes a supply of 7.5 V to 24 V, not %g V.",
				   supply_mv / 1000);
	if (supply_mv < request->charge_voltage_mv + SUPPLY_HEADROOM_MV)
		return plan_refuse(why,
				   "The supply must be at least 1 V above the charge voltage: %g V, not %g "
				   "V. The PMM240 takes 24 V at most.",
				   (request->charge_voltage_mv + SUPPLY_HEADROOM_MV) / 1000,
				   supply_mv / 1000);
	if (request->charge_current_ma > CHARGE_MAX_MA)
		return plan_refuse(why, "The PMM240 charges at 6.2 A at most, not %g A.",
				   request->charge_current_ma / 1000);
	if (supply_ma <= load_ma)
		return plan_refuse_supply(why, supply_ma, load_ma, needed_ma);
	if (supply_ma - TOLERANCE_MA <= LIMIT_FLOOR_MA)
		return plan_refuse(why,
				   "An input limit of %d mA or less can round down to no charging. Choose a "
				   "supply of more than %d mA.",
				   LIMIT_FLOOR_MA, LIMIT_FLOOR_MA + TOLERANCE_MA);

	plan = json_pack("{ssso}", "model", "pmm240", "limit_required",
			 isnan(supply_ma) ? json_null() : json_boolean(supply_ma <= needed_ma));
	plan_set(plan, "supply_voltage_mv", supply_mv);
	plan_set(plan, "supply_current_ma", supply_ma);
	plan_set(plan, "load_ma", load_ma);
	plan_set(plan, "needed_current_ma", needed_ma);
	set_limit(plan, supply_ma, load_ma);
	/* Equation 8 multiplies by the efficiency, but a converter takes more power than it gives. */
	plan_set(plan, "input_per_watt_min_ma", 1e6 / supply_mv / BEST_EFFICIENCY);
	plan_set(plan, "input_per_watt_max_ma", 1e6 / supply_mv / WORST_EFFICIENCY);
	plan_set_cable(plan, request);
	return plan;
}

void plan_view_pmm240(struct screen *screen, const json_t *plan)
{
	double limit_ma = field_number(plan, "input_limit_ma");
	bool required = field_true(plan, "limit_required");

	plan_view_supply(screen, plan);
	plan_view_cable(screen, plan);
	if (isnan(limit_ma))
		return;
	plan_row(screen, "To verify it",
		 "meter the supply while an empty pack charges. Without load it gives %.0f-%.0f mA for each "
		 "watt "
		 "into the pack. As you add load, it must stop rising within the real limit",
		 field_number(plan, "input_per_watt_min_ma"), field_number(plan, "input_per_watt_max_ma"));
	screen_end_line(screen);
	if (field_number(plan, "left_for_charging_min_ma") <= 0)
		screen_paragraph(screen, STYLE_WARNING, 0, "Under full load the pack may not charge at all.");
	screen_paragraph(
		screen, STYLE_PLAIN, 0, "%s",
		required ? "Put this in the charger's config, and apply it before connecting a battery:"
			 : "For the charger's config:");
	screen_put(screen, STYLE_PLAIN, "    input_current_limit = \"%.0f mA\";", limit_ma);
	screen_end_line(screen);
}
