/* Draws a machine: its chargers and packs, its load, its config and its host. */
#include "story.h"

#define NOMINAL_CELL_V 3.6

#define PMM35_DOUBTS                                                                                       \
	{                                                                                                  \
		"ac_present_when_open=no", "path_readback=yes", "open_survives_outage=no",                 \
			"inhibit_survives_outage=no", "sees_shipped=no", "rounding=example", "pec=ignore", \
			"input_step=612mA"                                                                 \
	}
#define BQ_DOUBTS                                                                                        \
	{                                                                                                \
		"senses_removal=no", "adapter_resets=no", "adc_in_low_power=yes", "adc_needs_buffer=yes" \
	}
#define PRX_DOUBTS                                                                               \
	{                                                                                        \
		"stale=zeros", "empty_sees_mains=no", "bus_on_battery=pack", "error_count=stops" \
	}
#define SBS_DOUBTS                                                                                     \
	{                                                                                              \
		"on_battery=silent", "regulation_bits=no", "stops_broadcasts=no", "timeout_needs=both" \
	}
#define BQ_KEYS(mode, gauge) \
	"mode = \"" mode "\"; sense_resistor = \"10 mOhm\"; battery = { gauge = \"" gauge "\"; "
#define BQ28Z610 "model=bq28z610 0x4624=0x6b 0x4625=0x04 0x4626=0x02 broadcasts=yes"

/* Each model's keys end inside its open group "battery". The packs are small, so that an outage is short. */
static const struct model models[] = {
	{ "pmm35", "pmm35 input_limit=20000", "battery = { ", "", 7, 2000, 24, 0x0b, 30, true, true, false,
	  PMM35_DOUBTS },
	{ "pmm35", "pmm35 input_limit=20000", "mode = \"relay\"; battery = { ", "", 7, 2000, 24, 0x0b, 6,
	  true, true, false, PMM35_DOUBTS },
	{ "pmm240",
	  "pmm240",
	  "battery = { ",
	  "",
	  4,
	  2000,
	  19,
	  0x0b,
	  12,
	  true,
	  false,
	  false,
	  { "bad_frames=ack", "needs_pec=no", "reads=nack", "ram_survives_outage=yes" } },
	{ "prx", "prx", "battery = { cells = 4; ", "", 4, 2000, 24, 0, 5, true, false, true, PRX_DOUBTS },
	{ "prx", "prx i2c=no serial=/dev/ttyUSB0", "serial = \"/dev/ttyUSB0\"; battery = { cells = 4; ", "",
	  4, 2000, 24, 0, 1, true, false, true, PRX_DOUBTS },
	{ "bq25710", "bq25710", BQ_KEYS("broadcast", "bq40z50"), "model=bq40z50 config=0x23", 2, 1200, 20,
	  0x0b, 6, true, true, false, BQ_DOUBTS },
	{ "bq25710", "bq25710", BQ_KEYS("relay", "bq40z50"), "model=bq40z50 config=0x23", 2, 1200, 20, 0x0b,
	  7, true, true, false, BQ_DOUBTS },
	{ "bq25730", "bq25730 sense=10mOhm", BQ_KEYS("broadcast", "bq28z610"), BQ28Z610, 2, 1200, 20, 0x55, 3,
	  true, true, false, BQ_DOUBTS },
	{ "bq25730", "bq25730 sense=10mOhm", BQ_KEYS("relay", "bq28z610"), "model=bq28z610", 2, 1200, 20,
	  0x55, 2, true, true, false, BQ_DOUBTS },
	{ "mm3538",
	  "mm3538",
	  "r_iset = \"160 kOhm\"; r_ilim = \"80 kOhm\"; c_tmr = \"15 nF\"; charge_limit = \"4.2 V\"; "
	  "charge_current_limit = \"250 mA\"; battery = { ",
	  "",
	  1,
	  250,
	  5,
	  0x0b,
	  6,
	  false,
	  false,
	  false,
	  { "on_battery=answers", "keeps_registers=yes", "auto_increment=no" } },
	{ "sbs", "sbs lenient_reads=yes", "battery = { ", "", 4, 2000, 19, 0x0b, 7, true, false, false,
	  SBS_DOUBTS },
	{ "sbs", "sbs lenient_reads=yes level=2", "mode = \"relay\"; battery = { ", "", 4, 2000, 19, 0x0b, 3,
	  true, false, false, SBS_DOUBTS },
	{ "none", "silent", "battery = { ", "", 4, 2000, 19, 0x0b, 9, false, false, false, { NULL } },
	{ "none",
	  "silent",
	  "battery = { gauge = \"bq40z50\"; ",
	  "model=bq40z50",
	  4,
	  2000,
	  19,
	  0x0b,
	  3,
	  false,
	  false,
	  false,
	  { NULL } },
};

static const struct model *draw_model(const struct story *story)
{
	unsigned total = 0, ticket;
	const struct model *model = models;

	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		total += models[i].weight;
	for (ticket = draw(total); ticket >= model->weight; model++)
		ticket -= model->weight;
	return story->suits_procedures && !model->tells_load ? draw_model(story) : model;
}

static unsigned charger_count(const struct story *story)
{
	return charger_of(story, story->packs - 1) + 1;
}

static void draw_chargers(struct story *story)
{
	const struct model *model = story->model;
	char doubts[256] = "";

	for (size_t i = 0; i < ARRAY_SIZE(model->doubts) && model->doubts[i]; i++)
		if (draw_chance(25))
			APPEND(doubts, " %s", model->doubts[i]);
	if (charger_count(story) > 1)
		APPEND(story->world, "add mux mux model=pca9544\n");
	for (unsigned i = 0; i < charger_count(story); i++) {
		APPEND(story->world, "add charger %c model=%s%s", pack_letter(i), model->charger, doubts);
		if (charger_count(story) > 1)
			APPEND(story->world, " on=mux:%u", i);
		APPEND(story->world, "\n");
	}
}

static unsigned draw_charge(const struct story *story)
{
	unsigned band = story->suits_procedures ? draw_between(50, 99) : draw(100);

	if (band < 25)
		return draw_between(2, 14);
	if (band < 55)
		return draw_between(15, 45);
	return band < 88 ? draw_between(52, 85) : 100;
}

static void draw_packs(struct story *story)
{
	const struct model *model = story->model;
	bool alike = draw_chance(50);
	unsigned charge = draw_charge(story);

	for (unsigned i = 0; i < story->packs; i++) {
		unsigned capacity_mah = model->capacity_mah * (alike ? 100 : draw_between(100, 130)) / 100;

		APPEND(story->world,
		       "add pack %c charger=%c %s cells=%u capacity=%umAh charge=%u%% ship_delays=%s",
		       pack_letter(i), pack_letter(charger_of(story, i)), model->pack, model->cells,
		       capacity_mah, alike ? charge : draw_charge(story), draw_chance(60) ? "ti" : "short");
		if (model->cells == 1)
			APPEND(story->world, " request_current=250mA");
		if (draw_chance(30))
			APPEND(story->world, " alarms=yes");
		if (!model->pack[0] && !model->has_bays && draw_chance(25))
			APPEND(story->world, " %s", DRAW_TEXT("pec=no", "capacity_mode=10mwh"));
		APPEND(story->world, "\n");
	}
}

static struct limits draw_limits(void)
{
	struct limits limits = {
		.charge_percent = 10, .runtime_s = 180, .floor_mv = 3000, .contact_lost_s = 60, .confirm_s = 5
	};

	if (draw_chance(55))
		return limits;
	if (draw_chance(25))
		limits.runtime_s = 0;
	else if (draw_chance(20))
		limits.charge_percent = 0;
	if (limits.charge_percent && draw_chance(20))
		limits.charge_percent = 20;
	limits.floor_mv = DRAW_NUMBER(3000, 3000, 3000, 3100, 0);
	limits.after_s = DRAW_NUMBER(0, 0, 40, 120);
	limits.contact_lost_s = DRAW_NUMBER(60, 60, 20, 0);
	limits.when_blind_s = DRAW_NUMBER(0, 0, 60);
	limits.confirm_s = DRAW_NUMBER(5, 5, 2, 10);
	limits.nut_wait_s = DRAW_NUMBER(0, 0, 15);
	return limits;
}

static void write_limit(struct variant *variant, const char *key, int value, const char *unit)
{
	if (value)
		APPEND(variant->text, " %s = \"%d %s\";", key, value, unit);
	else
		APPEND(variant->text, " %s = \"off\";", key);
}

static void write_limits(struct variant *variant)
{
	const struct limits *limits = &variant->limits;

	APPEND(variant->text, "shutdown = {");
	write_limit(variant, "charge_below", limits->charge_percent, "%");
	write_limit(variant, "runtime_below", limits->runtime_s, "s");
	write_limit(variant, "cell_voltage_below", limits->floor_mv, "mV");
	write_limit(variant, "contact_lost", limits->contact_lost_s, "s");
	write_limit(variant, "confirm", limits->confirm_s, "s");
	if (limits->after_s)
		write_limit(variant, "after", limits->after_s, "s");
	if (limits->when_blind_s)
		write_limit(variant, "when_blind", limits->when_blind_s, "s");
	if (draw_chance(15))
		APPEND(variant->text, " %s",
		       DRAW_TEXT("cut_power = \"never\";", "cut_power = \"on-battery\";",
				 "cut_method = \"low-power\";", "required_runtime = \"10 min\";"));
	APPEND(variant->text, " };\n");
	if (limits->nut_wait_s)
		APPEND(variant->text, "nut = { secondary_wait = \"%d s\"; };\n", limits->nut_wait_s);
}

static void write_chargers(const struct story *story, struct variant *variant, const char *more_keys)
{
	const struct model *model = story->model;

	APPEND(variant->text, "chargers = (");
	for (unsigned i = 0; i < variant->chargers; i++) {
		APPEND(variant->text, "%s{ name = \"%c\"; model = \"%s\"; %s%s%s", i ? ",\n  " : "",
		       pack_letter(i), model->name, strstr(model->keys, "serial") ? "" : "bus = 1; ",
		       more_keys, model->keys);
		if (story->rated_w > 0)
			APPEND(variant->text, "max_discharge_current = \"%.0f mA\"; ",
			       story->rated_w * 1000 / (model->cells * NOMINAL_CELL_V));
		APPEND(variant->text, "};");
		if (charger_count(story) > 1)
			APPEND(variant->text, " mux = { type = \"pca9544\"; channel = %u; };", i);
		APPEND(variant->text, " }");
	}
	APPEND(variant->text, ");\n");
}

static void write_maintenance(struct story *story, struct variant *variant)
{
	const char *method = DRAW_TEXT("auto", "auto", "auto", "discharge", "shipping", "off");

	story->may_ship_for_reset |=
		strcmp(method, "shipping") == 0 || (story->packs > 1 && strcmp(method, "discharge") != 0);
	APPEND(variant->text, "cto = { method = \"%s\"; min_charge = \"%d %%\"; };\n", method,
	       DRAW_NUMBER(50, 25));
	APPEND(variant->text,
	       "self_test = { duration = \"%d s\"; min_charge = \"%d %%\"; every = \"%s\"; };\n",
	       DRAW_NUMBER(5, 20, 60), DRAW_NUMBER(50, 25), DRAW_TEXT("off", "30 d"));
	if (draw_chance(10))
		APPEND(variant->text, "balance = { max_spread = \"3 %%\"; reserve = \"20 %%\"; };\n");
	if (draw_chance(10))
		APPEND(variant->text, "poll = { mains = \"1 s\"; status = \"2 s\"; };\n");
	if (draw_chance(10) && !strstr(story->model->name, "pmm"))
		APPEND(variant->text, "supply = { current = \"%u A\"; };\n", 5 * story->packs);
}

/* The second variant changes only limits, the third a charger's option too, and the last drops a charger. */
static void draw_variant(struct story *story, unsigned index)
{
	struct variant *variant = &story->variants[index];
	bool limits_charge = strcmp(story->model->name, "pmm35") == 0 && draw_chance(20);
	char more_keys[128] = "";

	variant->chargers = charger_count(story) - (index == 3 && charger_count(story) > 1);
	variant->limits = draw_limits();
	if (limits_charge)
		APPEND(more_keys, "charge_limit = \"80%%\"; ");
	if (index == 2 && strcmp(story->model->name, "pmm35") == 0)
		APPEND(more_keys, "pec = \"off\"; ");
	write_chargers(story, variant, more_keys);
	write_limits(variant);
	write_maintenance(story, variant);
}

void draw_machine(struct story *story)
{
	static const unsigned longest_minutes[MAX_PACKS] = { 40, 20, 14, 13 };
	const struct model *model = story->model = draw_other_model(story, draw_model(story));
	double pack_wh = model->cells * NOMINAL_CELL_V * model->capacity_mah / 1000;

	story->packs = DRAW_NUMBER(1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 4);
	if (selector_bays(model))
		story->packs = draw_packs_behind_selector(story);
	/* One pack alone carries the full load for 12 minutes at least. */
	story->full_load_w = pack_wh * 60 / draw_between(12, longest_minutes[story->packs - 1]);
	story->load_w = story->full_load_w * (draw_chance(70) ? 1 : 0.6);
	story->rated_w = draw_chance(12) ? 1.5 * story->full_load_w : 0;
	story->shutdown_takes_us = SECONDS(DRAW_NUMBER(5, 15, 30, 30, 30, 30, 30, 75));
	story->failing_requests = draw_chance(10) ? draw_between(1, 3) : 0;

	APPEND(story->world, "add bus 1\nsupply voltage=%uV current=40A bypass=%s\nload %.2fW\n",
	       model->supply_v, draw_chance(10) ? "yes" : "no", story->load_w);
	draw_chargers(story);
	draw_packs(story);
	draw_rival(story);
	for (unsigned i = 0; i < CONFIG_VARIANTS; i++)
		draw_variant(story, i);
}
