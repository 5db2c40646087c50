/* Turns a story into that of a cart: its config gets a grace or hibernation, and its day a shift on battery.
 */
#include "story.h"

#define PORTABLE_PERCENT 25

static void add_to_shutdown(struct variant *variant, const char *keys)
{
	static const char opening[] = "shutdown = {";
	char *at = strstr(variant->text, opening) + strlen(opening), rest[sizeof(variant->text)];

	SET_TEXT(rest, "%s", at);
	*at = '\0';
	APPEND(variant->text, "%s%s", keys, rest);
}

static void draw_config(struct variant *variant, bool hibernates)
{
	char keys[64];

	variant->limits.grace_s = DRAW_NUMBER(0, 20, 60, 60, 600);
	SET_TEXT(keys, " grace = \"%d s\"; action = \"%s\";", variant->limits.grace_s,
		 hibernates ? "hibernate" : "poweroff");
	add_to_shutdown(variant, keys);
	APPEND(variant->text,
	       "usage = \"portable\";\nlevels = ({ name = \"half\"; charge_below = \"40%%\"; });\n");
}

/* Keeps the troubles in the order of their times. */
static struct trouble *add(struct story *story, const char *kind, int64_t at_us, uint32_t effects)
{
	struct trouble *trouble = &story->troubles[story->trouble_count++];

	for (; trouble > story->troubles && trouble[-1].at_us > at_us; trouble--)
		*trouble = trouble[-1];
	*trouble = (struct trouble){
		.kind = kind, .at_us = at_us, .effects = effects, .pack = (int)draw(story->packs)
	};
	story->lasts_us = max64(story->lasts_us, at_us + SECONDS(30));
	return trouble;
}

static void add_change(struct story *story, int64_t at_us)
{
	struct trouble *trouble = add(story, "change", at_us, SHOCK | NEW_PACK);

	SET_TEXT(trouble->order,
		 "pack %c remove serial=%u charge=%u%% weak_cell=0%% falls_at=0%% max_discharge=20A",
		 pack_letter(trouble->pack), draw_between(2000, 60000), DRAW_NUMBER(100, 100, 60, 14));
	SET_TEXT(trouble->undo, "pack %c insert", pack_letter(trouble->pack));
	trouble->lasts_us = SECONDS(draw_between(1, 20));
}

static void add_look(struct story *story, int64_t at_us)
{
	struct trouble *trouble = add(story, "claim", at_us, SOUND);

	trouble->deed = DEED_CLAIM;
	trouble->number = draw_chance(50);
	SET_TEXT(trouble->order, "in copies of the world, what the status claims is tried");
}

static void draw_shift(struct story *story)
{
	int64_t at_us = story->quiet_us + SECONDS(draw_between(12, 60));
	struct trouble *undock = add(story, "undock", at_us, SOUND);

	SET_TEXT(undock->order, "mains off");
	SET_TEXT(undock->undo, "mains on");
	undock->lasts_us = draw_chance(70) ? FOR_GOOD : SECONDS(draw_between(20, 200));
	for (unsigned i = 0; i < 2; i++) {
		add_look(story, at_us += SECONDS(draw_between(3, 60)));
		if (story->packs > 1 && draw_chance(50))
			add_change(story, at_us += SECONDS(draw_between(1, 60)));
	}
}

void draw_portable(struct story *story)
{
	bool hibernates;

	if (!draw_chance(PORTABLE_PERCENT))
		return;
	hibernates = draw_chance(50);
	story->hibernation = DRAW_NUMBER(HIBERNATION_WORKS, HIBERNATION_WORKS, HIBERNATION_REFUSED,
					 HIBERNATION_FAILS, HIBERNATION_IGNORED);
	for (unsigned i = 0; i < CONFIG_VARIANTS; i++)
		draw_config(&story->variants[i], hibernates);
	if (draw_chance(70))
		draw_shift(story);
}
