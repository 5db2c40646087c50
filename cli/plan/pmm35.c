/* The supply, the input limit, the pack and the inrush limiter of a PMM35, by RRC's specification. */
#include "base/fields.h"
#include "plan/plan.h"
#include "util/pmm35-accuracy.h"

/* Sections 3.1 to 3.3 */
#define SUPPLY_MIN_MV 17000
#define SUPPLY_MAX_MV 26000
#define SUPPLY_DEFAULT_MV 24000
#define CHARGE_MIN_MV 10000
#define CHARGE_MAX_MV 34800
#define CHARGE_MIN_MA 612
#define CHARGE_MAX_MA 6000
#define LIMIT_MIN_MA 612
#define LIMIT_MAX_MA 20000
#define LIMIT_STEP_MA 612 /* the coarser of the two that are stated */

#define MARGIN 1.1          /* the specification has none, so this is the PMM240's */
#define STANDBY_SHARE 0.8   /* section 6.8 */
#define SHUTDOWN_SHARE 0.1  /* the default of shutdown.charge_below */
#define INRUSH_FROM_UF 1000 /* section 6.9, as is the next */
#define INRUSH_DEFAULT_OHM 300
#define INNER_PLUGS_MW 160000 /* section 10.2 */

static bool is_out_of_range(const struct plan_request *request, double supply_mv, double load_ma,
			    char why[PLAN_WHY_SIZE])
{
	if (supply_mv < SUPPLY_MIN_MV || supply_mv > SUPPLY_MAX_MV)
		plan_refuse(why, "The PMM35 takes a supply of 17 V to 26 V, not %g V.", supply_mv / 1000);
	else if (request->charge_voltage_mv < CHARGE_MIN_MV || request->charge_voltage_mv > CHARGE_MAX_MV)
		plan_refuse(why, "The PMM35 charges at 10 V to 34.8 V, not %g V.",
			    request->charge_voltage_mv / 1000);
	else if (request->charge_current_ma < CHARGE_MIN_MA || request->charge_current_ma > CHARGE_MAX_MA)
		plan_refuse(why, "The PMM35 charges at 612 mA to 6 A, not %g A.",
			    request->charge_current_ma / 1000);
	else if (load_ma > LIMIT_MAX_MA)
		plan_refuse(
			why,
			"One PMM35 passes 20 A at most, and the load takes %.3g A. Share it among several.",
			load_ma / 1000);
	else if (request->inrush_resistor_mohm > 0 && request->capacitance_pf <= 0)
		plan_refuse(why, "--inrush-resistor needs --capacitance.");
	else
		return false;
	return true;
}

/* The highest limit at which the least accurate unit keeps within the supply. False if there is none. */
static bool set_limit(json_t *plan, double supply_ma, double load_ma)
{
	double limit_ma = NAN, highest_ma = NAN, lowest_ma;

	for (int ma = LIMIT_MIN_MA; ma <= LIMIT_MAX_MA; ma++) {
		if (!((double)pmm35_worst_input_ma(ma) <= supply_ma))
			break;
		limit_ma = ma;
		highest_ma = (double)pmm35_worst_input_ma(ma);
	}
	lowest_ma = limit_ma - LIMIT_STEP_MA - (highest_ma - limit_ma);
	plan_set(plan, "input_limit_ma", limit_ma);
	plan_set(plan, "real_limit_min_ma", isnan(limit_ma) ? NAN : fmax(lowest_ma, 0));
	plan_set(plan, "real_limit_max_ma", highest_ma);
	plan_set(plan, "left_for_charging_ma", isnan(limit_ma) ? NAN : fmax(limit_ma - load_ma, 0));
	plan_set(plan, "left_for_charging_min_ma", isnan(limit_ma) ? NAN : fmax(lowest_ma - load_ma, 0));
	return isnan(supply_ma) || !isnan(limit_ma);
}

/* The resistor takes as much energy as the capacitors store. It is rated as one pulse of its peak power. */
static void set_inrush(json_t *plan, const struct plan_request *request, double volts)
{
	double microfarads = request->capacitance_pf > 0 ? request->capacitance_pf / 1e6 : NAN;
	double ohms =
		request->inrush_resistor_mohm > 0 ? request->inrush_resistor_mohm / 1000 : INRUSH_DEFAULT_OHM;
	double joules = microfarads / 1e6 * volts * volts / 2;
	double watts = isnan(microfarads) ? NAN : volts * volts / ohms;

	json_object_set_new(plan, "inrush_limiter_required",
			    isnan(microfarads) ? json_null() : json_boolean(microfarads > INRUSH_FROM_UF));
	plan_set(plan, "inrush_resistor_ohm", isnan(microfarads) ? NAN : ohms);
	plan_set(plan, "inrush_energy_mj", joules * 1000);
	plan_set(plan, "inrush_peak_mw", watts * 1000);
	plan_set(plan, "inrush_pulse_ms", joules / watts * 1000);
}

json_t *plan_pmm35(const struct plan_request *request, char why[PLAN_WHY_SIZE])
{
	double supply_mv = request->supply_voltage_mv > 0 ? request->supply_voltage_mv : SUPPLY_DEFAULT_MV;
	double supply_ma = request->supply_current_ma > 0 ? request->supply_current_ma : NAN;
	double load_ma = request->load_ma + request->load_mw * 1000 / supply_mv;
	double load_mw = load_ma * supply_mv / 1000;
	double needed_ma =
		MARGIN * (request->charge_current_ma * request->charge_voltage_mv / supply_mv + load_ma);
	json_t *plan;

	if (is_out_of_range(request, supply_mv, load_ma, why))
		return NULL;
	if (supply_ma <= load_ma)
		return plan_refuse_supply(why, supply_ma, load_ma, needed_ma);

	plan = json_pack("{s:s, s:o, s:b}", "model", "pmm35", "limit_required",
			 isnan(supply_ma) ? json_null() : json_boolean(supply_ma <= needed_ma),
			 "outer_plugs_required", load_mw > INNER_PLUGS_MW);
	plan_set(plan, "supply_voltage_mv", supply_mv);
	plan_set(plan, "supply_current_ma", supply_ma);
	plan_set(plan, "load_ma", load_ma);
	plan_set(plan, "needed_current_ma", needed_ma);
	plan_set(plan, "design_energy_mwh",
		 request->runtime_s > 0
			 ? load_mw * request->runtime_s / 3600 / (STANDBY_SHARE - SHUTDOWN_SHARE)
			 : NAN);
	plan_set_cable(plan, request);
	set_inrush(plan, request, fmax(supply_mv, request->charge_voltage_mv) / 1000);
	if (set_limit(plan, supply_ma, load_ma))
		return plan;
	json_decref(plan);
	return plan_refuse(
		why,
		"The PMM35's lowest input limit, 612 mA, may draw more than %g A. Choose a stronger supply.",
		supply_ma / 1000);
}

static void view_inrush(struct screen *screen, const json_t *plan)
{
	if (isnan(field_number(plan, "inrush_peak_mw"))) {
		plan_row(screen, "Inrush",
			 "limit it above 1000 µF, or the 25 A fuses may blow; add --capacitance");
		return;
	}
	plan_row(screen, "Inrush limiter", "%s",
		 field_true(plan, "inrush_limiter_required") ? "needed, or the 25 A fuses may blow"
							     : "not needed up to 1000 µF");
	plan_row(screen, "Its resistor", "%.0f Ω, which must bear one pulse of %.3g W for %.0f ms (%.0f mJ)",
		 field_number(plan, "inrush_resistor_ohm"), field_number(plan, "inrush_peak_mw") / 1000,
		 field_number(plan, "inrush_pulse_ms"), field_number(plan, "inrush_energy_mj"));
}

void plan_view_pmm35(struct screen *screen, const json_t *plan)
{
	double limit_ma = field_number(plan, "input_limit_ma");
	double energy_mwh = field_number(plan, "design_energy_mwh");

	plan_view_supply(screen, plan);
	if (isnan(energy_mwh))
		plan_row(screen, "Packs needed", "add --runtime to size them");
	else
		plan_row(screen, "Packs needed", "%.0f Wh by design, used from 80%% down to 10%%",
			 ceil(energy_mwh / 1000));
	plan_view_cable(screen, plan);
	view_inrush(screen, plan);
	screen_end_line(screen);
	if (field_number(plan, "left_for_charging_min_ma") <= 0)
		screen_paragraph(screen, STYLE_WARNING, 0,
				 "Under full load the limit may be reached. The PMM35 then drains the pack "
				 "to make up the rest.");
	if (field_true(plan, "outer_plugs_required"))
		screen_paragraph(screen, STYLE_WARNING, 0, "Above 160 W, connect the outer 2-pin plugs too.");
	screen_paragraph(screen, STYLE_PLAIN, 0, "For the charger's config:");
	if (!isnan(limit_ma)) {
		screen_put(screen, STYLE_PLAIN, "    input_current_limit = \"%.0f mA\";", limit_ma);
		screen_end_line(screen);
	}
	screen_put(screen, STYLE_PLAIN, "    charge_limit = \"80%% of design\";");
	screen_end_line(screen);
}
