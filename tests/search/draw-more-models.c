/* Further models, which take the drawn one's place in a share of the seeds and leave the other seeds alone.
 */
#include "story.h"

#define SHARE_PERCENT 25
#define STREAM UINT64_C(0x63686970)

/* clang-format off */
#define TI_KEYS(mode, gauge) "mode = \"" mode "\"; sense_resistor = \"10 mOhm\"; battery = { gauge = \"" gauge "\"; "
#define BROADCASTING "model=bq40z50 config=0x23"

#define BUCK_BOOST(model, its_weight, its_keys, its_pack, address) \
	{ .name = (model), .charger = (model), .keys = (its_keys), .pack = (its_pack), .cells = 2, \
	  .capacity_mah = 1200, .supply_v = 20, .gauge_address = (address), .weight = (its_weight), \
	  .tells_mains = true, .tells_load = true, \
	  .doubts = { "senses_removal=no", "adapter_resets=no", "adc_in_low_power=yes", "adc_needs_buffer=yes" } }

#define STEP_DOWN(model, its_weight, its_keys, its_pack, ...) \
	{ .name = (model), .charger = (model), .keys = (its_keys), .pack = (its_pack), .cells = 3, \
	  .capacity_mah = 1200, .supply_v = 20, .gauge_address = 0x0b, .weight = (its_weight), \
	  .tells_mains = true, .doubts = { "unknown_reads=ones", __VA_ARGS__ } }

#define MANAGER(model, its_weight, its_keys, its_pack) \
	{ .name = (model), .charger = (model), .keys = (its_keys), .pack = (its_pack), .cells = 4, \
	  .capacity_mah = 2000, .supply_v = 19, .gauge_address = 0x0b, .weight = (its_weight), \
	  .tells_mains = true, \
	  .doubts = { "thermistor=ideal", "reselection=refused", "selects_empty=no", "inhibit_survives_outage=no" } }

static const struct model models[] = {
	BUCK_BOOST("bq25713", 2, TI_KEYS("relay", "bq40z50"), BROADCASTING, 0x0b),
	BUCK_BOOST("bq25713", 1, TI_KEYS("broadcast", "bq28z610"),
		   "model=bq28z610 0x4624=0x6b 0x4625=0x04 0x4626=0x02 broadcasts=yes", 0x55),
	BUCK_BOOST("bq25713b", 1, TI_KEYS("relay", "sbs"), "", 0x0b),
	BUCK_BOOST("bq25703a", 2, TI_KEYS("relay", "sbs"), "", 0x0b),
	STEP_DOWN("bq24780s", 2, TI_KEYS("broadcast", "bq40z50"), BROADCASTING, "senses_removal=no"),
	STEP_DOWN("bq24780s", 2, TI_KEYS("relay", "sbs"), "", "senses_removal=no"),
	STEP_DOWN("bq24725a", 3, TI_KEYS("broadcast", "bq40z50"), BROADCASTING, "supply_fades=slowly"),
	STEP_DOWN("bq24725a", 2, TI_KEYS("relay", "sbs"), "", "supply_fades=slowly"),
	STEP_DOWN("bq24735", 3, TI_KEYS("relay", "bq40z50"), BROADCASTING, "supply_fades=slowly",
		  "device_id=0x000b"),
	MANAGER("ltc1760", 5, "battery = { gauge = \"bq40z50\"; ", "model=bq40z50"),
	MANAGER("ltc1760", 3, "battery = { ", ""),
	MANAGER("sbs-manager", 2, "battery = { gauge = \"bq40z50\"; ", "model=bq40z50"),
	MANAGER("sbs-manager", 2, "battery = { ", ""),
};
/* clang-format on */

static uint64_t dice;

unsigned selector_bays(const struct model *model)
{
	return strcmp(model->name, "ltc1760") == 0 ? 2 : strcmp(model->name, "sbs-manager") == 0 ? 4 : 0;
}

bool is_silent_on_battery(const struct model *model)
{
	return strcmp(model->name, "bq24725a") == 0 || strcmp(model->name, "bq24735") == 0;
}

const struct model *draw_other_model(const struct story *story, const struct model *drawn)
{
	const struct model *model = models;
	unsigned total = 0, ticket;

	dice = story->seed << 32 ^ STREAM;
	if (host_draw(&dice, 100) >= SHARE_PERCENT)
		return drawn;
	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		total += models[i].weight;
	for (ticket = host_draw(&dice, total); ticket >= model->weight; model++)
		ticket -= model->weight;
	return model;
}

unsigned draw_packs_behind_selector(const struct story *story)
{
	return host_draw(&dice, 100) < 15 ? 1 : 2 + host_draw(&dice, selector_bays(story->model) - 1);
}

/* A selector hides its packs when it cannot be read, or does not take a selection. */
void fit_trouble_to_selector(const struct story *story, struct trouble *trouble)
{
	char *address = strstr(trouble->order, "address=0x09"),
	     *command = strstr(trouble->order, "register=");

	if (!selector_bays(story->model))
		return;
	if (address)
		address[strlen("address=0x0")] = 'a';
	/* In the place of a setpoint, the register of mains and the inhibit. */
	if (address && command) {
		command[strlen("register=0x")] = '0';
		command[strlen("register=0x0")] = '2';
		trouble->effects &= ~ONE_REGISTER;
		trouble->pack = EVERY_PACK;
	} else if (trouble->effects & HIDES_CHARGER) {
		trouble->effects |= HIDES_PACK;
		trouble->pack = EVERY_PACK;
	} else if (trouble->effects & LOSES_WRITES && (address || strstr(trouble->order, "charger="))) {
		/* The selection stays where it is, so the story fixes that, and with it which packs are
		 * hidden. */
		APPEND(trouble->order, "; charger a rival_every=0 rival_in=0 selected=%d", story->packs == 2);
		trouble->effects |= HIDES_PACK;
		trouble->pack = story->packs == 2 ? 1 : EVERY_PACK;
	}
}

/* In some stories another master moves the selection now and then, always in the middle of our work. */
void draw_rival(struct story *story)
{
	/* A poll of four TI gauges takes fewer transfers, so the selection cannot come round within one. */
	const unsigned least_period = 150;

	if (selector_bays(story->model) && host_draw(&dice, 100) < 40)
		APPEND(story->world, "charger a rival_every=%u\n", least_period + host_draw(&dice, 400));
}
