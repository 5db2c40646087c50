/* plan. */

#include "plan/plan.h"
#include "util/text.h"
#include "verbs/verbs.h"

/* Far beyond any real part, and small enough that no product overflows. */
#define MAX_VALUE 1e9
#define MAX_PICOFARADS 1e13

enum need {
	UNUSED,
	OPTIONAL,
	REQUIRED
};
enum {
	PMM240,
	MM3538,
	PMM35,
	MODEL_COUNT
};

static const struct {
	const char *name;
	json_t *(*plan)(const struct plan_request *request, char why[PLAN_WHY_SIZE]);
	command_view *view;
} models[MODEL_COUNT] = {
	[PMM240] = { "pmm240", plan_pmm240, plan_view_pmm240 },
	[MM3538] = { "mm3538", plan_mm3538, plan_view_mm3538 },
	[PMM35] = { "pmm35", plan_pmm35, plan_view_pmm35 },
};

struct input {
	const char *option;
	enum smbc_unit unit;
	double *value;
	enum need need[MODEL_COUNT];
};

static int take_input(const struct command *command, size_t model, const struct input *input,
		      struct plan_request *request)
{
	bool given = command_option(command, input->option), is_load = input->value == &request->load_ma;
	struct smbc_quantity quantity = { 0 };
	int r;

	if (given && input->need[model] == UNUSED)
		return command_fail_usage(command, "--%s is not part of a plan for the %s.", input->option,
					  models[model].name);
	if (!given && input->need[model] == REQUIRED)
		return command_fail_usage(command, "A plan for the %s needs --%s.", models[model].name,
					  input->option);
	if (!given)
		return EXIT_DONE;
	r = command_quantity(command, input->option,
			     SMBC_UNIT_BIT(input->unit) | (is_load ? SMBC_UNIT_BIT(SMBC_UNIT_MW) : 0),
			     &quantity);
	if (r)
		return r;
	if ((quantity.value == 0 && !is_load) ||
	    (double)quantity.value > (quantity.unit == SMBC_UNIT_PF ? MAX_PICOFARADS : MAX_VALUE))
		return command_fail(command, "InvalidValue", "--%s: %s is too %s.", input->option,
				    command_option(command, input->option),
				    quantity.value ? "large" : "small");
	*(quantity.unit == SMBC_UNIT_MW ? &request->load_mw : input->value) =
		(double)quantity.value / (quantity.unit == SMBC_UNIT_MS ? 1000 : 1);
	return EXIT_DONE;
}

static int take_request(const struct command *command, size_t model, struct plan_request *request)
{
	const struct input inputs[] = {
		{ "charge-current",
		  SMBC_UNIT_MA,
		  &request->charge_current_ma,
		  { REQUIRED, REQUIRED, REQUIRED } },
		{ "charge-voltage",
		  SMBC_UNIT_MV,
		  &request->charge_voltage_mv,
		  { REQUIRED, UNUSED, REQUIRED } },
		{ "load", SMBC_UNIT_MA, &request->load_ma, { REQUIRED, UNUSED, REQUIRED } },
		{ "supply-voltage",
		  SMBC_UNIT_MV,
		  &request->supply_voltage_mv,
		  { OPTIONAL, UNUSED, OPTIONAL } },
		{ "supply-current",
		  SMBC_UNIT_MA,
		  &request->supply_current_ma,
		  { OPTIONAL, UNUSED, OPTIONAL } },
		{ "input-limit", SMBC_UNIT_MA, &request->input_limit_ma, { UNUSED, OPTIONAL, UNUSED } },
		{ "end-current", SMBC_UNIT_MA, &request->end_current_ma, { UNUSED, OPTIONAL, UNUSED } },
		{ "timer", SMBC_UNIT_MS, &request->timer_s, { UNUSED, OPTIONAL, UNUSED } },
		{ "timer-capacitor",
		  SMBC_UNIT_PF,
		  &request->timer_capacitor_pf,
		  { UNUSED, OPTIONAL, UNUSED } },
		{ "cable-resistance",
		  SMBC_UNIT_MILLIOHM,
		  &request->cable_mohm,
		  { OPTIONAL, UNUSED, OPTIONAL } },
		{ "runtime", SMBC_UNIT_MS, &request->runtime_s, { UNUSED, UNUSED, OPTIONAL } },
		{ "capacitance", SMBC_UNIT_PF, &request->capacitance_pf, { UNUSED, UNUSED, OPTIONAL } },
		{ "inrush-resistor",
		  SMBC_UNIT_MILLIOHM,
		  &request->inrush_resistor_mohm,
		  { UNUSED, UNUSED, OPTIONAL } },
	};
	int r = EXIT_DONE;

	for (size_t i = 0; i < ARRAY_SIZE(inputs) && !r; i++)
		r = take_input(command, model, &inputs[i], request);
	return r;
}

static int run_plan(const struct command *command)
{
	CLEANUP(json_decrefp) json_t *plan = NULL;
	struct plan_request request = { 0 };
	char why[PLAN_WHY_SIZE] = "Out of memory.";
	size_t model = PMM240;
	int r;

	while (command->word_count && model < MODEL_COUNT &&
	       !text_same_name(command->words[0], models[model].name))
		model++;
	if (model == MODEL_COUNT)
		return command_fail_usage(command,
					  "There are plans for pmm240, pmm35 and mm3538, not for \"%s\".",
					  command->words[0]);
	r = take_request(command, model, &request);
	if (r)
		return r;
	plan = models[model].plan(&request, why);
	if (!plan)
		return command_fail(command, "InvalidValue", "%s", why);
	return command_show(command, plan, models[model].view);
}

const struct verb verb_plan = {
	.name = "plan",
	.operands = "[pmm240|pmm35|mm3538]",
	.summary = "Size a supply and its input limit, or a board's parts",
	.details = "It needs no daemon. pmm240, the default, takes the first six options below, and pmm35 also "
		   "the last three; mm3538 takes --charge-current and the next four.\n"
		   "$ chargectl plan --charge-current 2415mA --charge-voltage 16.8V --load 1.5A\n"
		   "$ chargectl plan pmm35 --charge-current 2A --charge-voltage 29.4V --load 60W\n"
		   "$ chargectl plan mm3538 --charge-current 500mA --input-limit 1A --timer 8h",
	.options = {
		{ "charge-voltage", "VOLTAGE", "The pack's highest charge voltage", 0 },
		{ "load", "CURRENT", "The most that the load draws; or its power", 0 },
		{ "supply-voltage", "VOLTAGE", "Default: the typical one for the pack", 0 },
		{ "supply-current", "CURRENT", "What the supply can give", 0 },
		{ "cable-resistance", "VALUE", "Of a cable to the pack, both wires", 0 },
		{ "charge-current", "CURRENT", "The pack's highest charge current", 0 },
		{ "input-limit", "CURRENT", "The limit on an AC adapter", 0 },
		{ "end-current", "CURRENT", "Where a charge ends; default: a tenth", 0 },
		{ "timer", "DURATION", "The wanted total charge timer", 0 },
		{ "timer-capacitor", "VALUE", "In place of --timer; default: 15 nF", 0 },
		{ "runtime", "DURATION", "How long the packs must carry the load", 0 },
		{ "capacitance", "VALUE", "At the load's input, such as 2200uF", 0 },
		{ "inrush-resistor", "VALUE", "Of its limiter; default: 300 Ohm", 0 },
	},
	.choices = "pmm240 pmm35 mm3538",
	.max_words = 1,
	.run = run_plan,
};
