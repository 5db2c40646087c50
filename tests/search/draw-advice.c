/* What the datasheets advise or allow: `chargectl unplug`, a limit in percent of design, unlike packs in a
 * PRX. */
#include "story.h"

#define FIRST_VERB_US SECONDS(12)
#define DESIGN_LIMIT "charge_limit = \"80% of design\"; "

/* It comes just before a trouble, and so before the plug is pulled if there is an outage. */
static void draw_unplug(struct story *story)
{
	int64_t at_us = story->troubles[draw(story->trouble_count)].at_us;

	for (size_t i = 0; i < story->trouble_count; i++)
		if (strcmp(story->troubles[i].order, "mains off") == 0 && draw_chance(60))
			at_us = story->troubles[i].at_us;
	story_insert(story,
		     &(struct trouble){ .kind = "unplug",
					.deed = DEED_UNPLUG,
					.effects = SOUND,
					.at_us = max64(FIRST_VERB_US, at_us - USEC_PER_MS * draw(20000)),
					.order = "chargectl unplug" });
}

static void add_to_each_charger(struct variant *variant, const char *keys)
{
	size_t length = strlen(keys);

	for (char *at = strstr(variant->text, "battery = {");
	     at && strlen(variant->text) + length < sizeof(variant->text);
	     at = strstr(at + length + 1, "battery = {")) {
		memmove(at + length, at, strlen(at) + 1);
		for (size_t i = 0; i < length; i++)
			at[i] = keys[i];
	}
}

static void draw_design_limit(struct story *story)
{
	int64_t delay_us = SECONDS(draw_between(200, 900));

	for (size_t i = 0; i < CONFIG_VARIANTS; i++)
		if (!strstr(story->variants[i].text, "charge_limit"))
			add_to_each_charger(&story->variants[i], DESIGN_LIMIT);
	if (strcmp(story->model->name, "pmm35") != 0 || draw_chance(50))
		return;

	/* A charge that is about to end, with a gauge that asks for a trim, while the troubles come. */
	for (unsigned i = 0; i < story->packs; i++)
		APPEND(story->world, "pack %c charge=77%% gauge_offset=-3%%\n", pack_letter(i));
	for (size_t i = 0; i < story->trouble_count; i++)
		story->troubles[i].at_us += delay_us;
	story->lasts_us += delay_us;
}

void draw_advice(struct story *story)
{
	const struct model *model = story->model;

	if (model->tells_load && story->trouble_count > 0 && draw_chance(15))
		draw_unplug(story);
	if ((model->tells_load || strcmp(model->name, "sbs") == 0) &&
	    !strstr(story->world, "update_status") && draw_chance(10))
		draw_design_limit(story);
	if (strcmp(model->name, "prx") == 0 && story->packs > 1 && draw_chance(50))
		APPEND(story->world, "pack b cells=3\n");
}
