/* The resistors and the timer capacitor of an MM3538 board, by the equations in Mitsumi's datasheet. */
#include "base/fields.h"
#include "plan/plan.h"

/* The setting factors, in mA times ohms. */
#define K_ISET 80e6
#define K_ILIM 80e6
#define K_ITERM 8e6
#define K_ISET_TOLERANCE 0.05
#define K_ILIM_TOLERANCE 0.1
#define K_ITERM_TOLERANCE 0.25
#define OSCILLATOR_TOLERANCE 0.3

#define CAPACITOR_MIN_PF 5000
#define CAPACITOR_MAX_PF 50000
#define CAPACITOR_DEFAULT_PF 15000 /* what the datasheet's figures were measured with */

/* The total charge timer is this many base periods; 6 after power-up. */
#define MULTIPLE_MIN 2
#define MULTIPLE_MAX 8
static const int multiples_by_preference[] = { 6, 5, 7, 4, 8, 3, 2 };

static double base_period_s(double capacitor_pf, double iset_ohm)
{
	return 2 * capacitor_pf * 1e-12 * iset_ohm / 0.8 * (1 << 20);
}

static bool in_range(const char *what, double value_ma, double min_ma, double max_ma, char why[PLAN_WHY_SIZE])
{
	if (value_ma >= min_ma && value_ma <= max_ma)
		return true;
	plan_refuse(why, "The MM3538's %s can be set from %g mA to %g mA, not %g mA.", what, min_ma, max_ma,
		    value_ma);
	return false;
}

/* Returns the multiple and gives the capacitor, or returns 0 with the cause. */
static int choose_timer(const struct plan_request *request, double iset_ohm, double *ret_pf,
			char why[PLAN_WHY_SIZE])
{
	for (size_t i = 0; i < ARRAY_SIZE(multiples_by_preference); i++) {
		if (request->timer_s > 0)
			*ret_pf = request->timer_s / multiples_by_preference[i] / base_period_s(1, iset_ohm);
		else
			*ret_pf = request->timer_capacitor_pf > 0 ? request->timer_capacitor_pf
								  : CAPACITOR_DEFAULT_PF;
		if (*ret_pf >= CAPACITOR_MIN_PF && *ret_pf <= CAPACITOR_MAX_PF)
			return multiples_by_preference[i];
	}
	if (request->timer_s > 0)
		plan_refuse(why, "At this charge current the timer can be set from %s to %s.",
			    phrase_duration(
				    ceil(MULTIPLE_MIN * base_period_s(CAPACITOR_MIN_PF, iset_ohm) / 60) * 60)
				    .text,
			    phrase_duration(MULTIPLE_MAX * base_period_s(CAPACITOR_MAX_PF, iset_ohm)).text);
	else
		plan_refuse(why, "The timer capacitor must be 5 nF to 50 nF, not %g nF.", *ret_pf / 1000);
	return 0;
}

json_t *plan_mm3538(const struct plan_request *request, char why[PLAN_WHY_SIZE])
{
	double charge_ma = request->charge_current_ma;
	double end_ma = request->end_current_ma > 0 ? request->end_current_ma : charge_ma / 10;
	double input_ma = request->input_limit_ma > 0 ? request->input_limit_ma : NAN;
	double capacitor_pf = 0;
	json_t *plan;
	int multiple;

	if (!in_range("charge current", charge_ma, 200, 1500, why) ||
	    !in_range("end-of-charge current", end_ma, 20, 200, why) ||
	    (!isnan(input_ma) && !in_range("input limit", input_ma, 200, 1500, why)))
		return NULL;
	if (request->timer_s > 0 && request->timer_capacitor_pf > 0)
		return plan_refuse(why, "Give --timer or --timer-capacitor: each follows from the other.");
	multiple = choose_timer(request, K_ISET / charge_ma, &capacitor_pf, why);
	if (!multiple)
		return NULL;

	plan = json_pack("{ss}", "model", "mm3538");
	plan_set(plan, "charge_current_ma", charge_ma);
	plan_set(plan, "precharge_current_ma", charge_ma / 10);
	plan_set(plan, "iset_ohm", K_ISET / charge_ma);
	plan_set(plan, "end_current_ma", end_ma);
	plan_set(plan, "iterm_ohm", K_ITERM / end_ma);
	plan_set(plan, "input_limit_ma", input_ma);
	plan_set(plan, "ilim_ohm", K_ILIM / input_ma);
	plan_set(plan, "timer_capacitor_pf", capacitor_pf);
	plan_set(plan, "timer_base_s", base_period_s(capacitor_pf, K_ISET / charge_ma));
	plan_set(plan, "timer_multiple", multiple);
	plan_set(plan, "timer_s", multiple * base_period_s(capacitor_pf, K_ISET / charge_ma));
	return plan;
}

void plan_view_mm3538(struct screen *screen, const json_t *plan)
{
	double charge_ma = field_number(plan, "charge_current_ma"), timer_s = field_number(plan, "timer_s");
	double end_ma = field_number(plan, "end_current_ma"), input_ma = field_number(plan, "input_limit_ma");

	plan_row(screen, "ISET resistor", "%.4g kΩ: charge at %.0f mA (%.0f-%.0f mA), precharge at %.0f mA",
		 field_number(plan, "iset_ohm") / 1000, charge_ma, charge_ma * (1 - K_ISET_TOLERANCE),
		 charge_ma * (1 + K_ISET_TOLERANCE), field_number(plan, "precharge_current_ma"));
	plan_row(screen, "ITERM resistor",
		 "%.4g kΩ: the charge ends at %.0f mA (%.0f-%.0f mA), or at %.0f mA in USB 100 mA mode",
		 field_number(plan, "iterm_ohm") / 1000, end_ma, end_ma * (1 - K_ITERM_TOLERANCE),
		 end_ma * (1 + K_ITERM_TOLERANCE), end_ma / 3);
	if (isnan(field_number(plan, "ilim_ohm")))
		plan_row(screen, "ILIM resistor", "add --input-limit to size it");
	else
		plan_row(screen, "ILIM resistor", "%.4g kΩ: %.0f mA from an AC adapter (%.0f-%.0f mA)",
			 field_number(plan, "ilim_ohm") / 1000, input_ma, input_ma * (1 - K_ILIM_TOLERANCE),
			 input_ma * (1 + K_ILIM_TOLERANCE));
	plan_row(screen, "TMR capacitor", "%.3g nF: a base period of %s",
		 field_number(plan, "timer_capacitor_pf") / 1000,
		 phrase_duration(field_number(plan, "timer_base_s")).text);
	plan_row(screen, "Precharge timer", "1 to 7 periods; 1 after power-up");
	plan_row(screen, "Total charge timer",
		 "%s at %.0f periods (%s to %s); it stretches as far as the input limit lowers the current",
		 phrase_duration(timer_s).text, field_number(plan, "timer_multiple"),
		 phrase_duration(timer_s * (1 - OSCILLATOR_TOLERANCE)).text,
		 phrase_duration(timer_s * (1 + OSCILLATOR_TOLERANCE)).text);
	if (field_number(plan, "timer_multiple") != multiples_by_preference[0])
		screen_paragraph(
			screen, STYLE_WARNING, 0,
			"The chip starts with 6 periods, so set the total charge timer in the config.");
}
