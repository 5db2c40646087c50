/* Draws the pins of one seed in three. */
#include "pins.h"

#define LINE "pin gpiochip0:0 "

struct own_pin {
	const char *model, *name, *keys;
	bool active_low;
};

static const struct own_pin own_pins[] = {
	{ "pmm35", "led", " pattern = 1;", false }, { "pmm240", "gpio2", "", false },
	{ "mm3538", "ingood", "", true },           { "bq25710", "chrg_ok", "", false },
	{ "bq25730", "chrg_ok", "", false },        { "bq25713", "chrg_ok", "", false },
	{ "bq25703a", "chrg_ok", "", false },       { "bq24780s", "acok", "", false },
	{ "bq24725a", "acok", "", false },          { "bq24735", "acok", "", false },
};

static uint64_t dice;

static unsigned roll(unsigned below)
{
	return host_draw(&dice, below);
}

static const struct own_pin *draw_own_pin(const struct story *story)
{
	for (size_t i = 0; i < ARRAY_SIZE(own_pins) && story->packs == 1; i++)
		if (strcmp(own_pins[i].model, story->model->name) == 0 && roll(i == 0 ? 6 : 2) == 0)
			return &own_pins[i];
	return NULL;
}

static void insert_before(struct variant *variant, const char *mark, const char *addition)
{
	char *place = strstr(variant->text, mark), rest[sizeof(variant->text)];

	SET_TEXT(rest, "%s", place);
	*place = '\0';
	APPEND(variant->text, "%s%s", addition, rest);
}

static void write_pins(struct variant *variant, const struct own_pin *own, bool cuts)
{
	char group[128];

	APPEND(variant->text, "pins = { %s%s};\n", own ? "" : "mains = \"gpiochip0:0\"; ",
	       cuts ? "power_cut = \"gpiochip0:1\"; " : "");
	if (!own)
		return;
	SET_TEXT(group, "pins = { %s = { line = \"gpiochip0:0\";%s }; }; ", own->name, own->keys);
	insert_before(variant, "battery = {", group);
}

/* A bad pin alone is part of ordinary life: it excuses no false alarm. */
static void add_trouble(struct story *story, const char *kind, const char *order, const char *undo)
{
	struct trouble *trouble = &story->troubles[story->trouble_count];
	int64_t span_ms = (story->lasts_us - story->quiet_us) / USEC_PER_MS;

	if (story->trouble_count == MAX_TROUBLES)
		return;
	story->trouble_count++;
	*trouble = (struct trouble){
		.kind = kind,
		.effects = SOUND,
		.at_us = SECONDS(10) + story->quiet_us +
			 roll((unsigned)min64(span_ms - 10000, 120000)) * USEC_PER_MS,
		.lasts_us = roll(3) ? SECONDS(1 + roll(120)) : FOR_GOOD,
	};
	SET_TEXT(trouble->order, "%s", order);
	SET_TEXT(trouble->undo, "%s", undo);
	for (; trouble > story->troubles && trouble[-1].at_us > trouble->at_us; trouble--) {
		struct trouble earlier = *trouble;

		*trouble = trouble[-1];
		trouble[-1] = earlier;
	}
}

static void draw_fault(struct story *story)
{
	const char *stuck = roll(2) ? LINE "stuck=low" : LINE "stuck=high";
	unsigned band = roll(100);
	char chatter[64];

	SET_TEXT(chatter, LINE "chatter=%ums", 150 + roll(3000));
	story->pin_is_sound = band < 45;
	if (band < 30)
		return;
	if (band < 45)
		APPEND(story->world, LINE "bounce=%ums\n", 1 + roll(20));
	else if (band < 55)
		APPEND(story->world, LINE "inverted=yes\n");
	else if (band < 65)
		APPEND(story->world, "%s\n", stuck);
	else if (band < 85)
		add_trouble(story, "pin_sticks", stuck, LINE "stuck=no");
	else if (band < 95)
		add_trouble(story, "pin_chatters", chatter, LINE "chatter=0s");
	else
		add_trouble(story, "chip_goes", "gpio gpiochip0 unplug", "gpio gpiochip0 plug");
}

void draw_pins(struct story *story)
{
	const struct own_pin *own;
	bool cuts;

	if (story->seed % 3 != 2)
		return;
	dice = story->seed << 32 ^ UINT64_C(0x70696e73);
	own = draw_own_pin(story);
	cuts = roll(2);
	story->has_pins = true;
	story->pin_is_active_low = own && own->active_low;
	story->pin_blinks = own && (own == &own_pins[0] || own == &own_pins[1]);
	/* Polling costs a step every 50 ms. */
	APPEND(story->world, "add gpio gpiochip0 interrupts=%s\n" LINE "wire=%s%s\n%s",
	       story->lasts_us < MINUTES(5) && !own && roll(10) == 0 ? "no" : "yes", own ? "a." : "mains",
	       own ? own->name : "", cuts ? "pin gpiochip0:1 wire=power_cut\n" : "");
	for (size_t i = 0; i < CONFIG_VARIANTS; i++)
		write_pins(&story->variants[i], own, cuts);
	draw_fault(story);
}
