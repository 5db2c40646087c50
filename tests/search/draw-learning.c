/* Puts a learning cycle under the troubles of a machine with a TI gauge, so that they strike in any phase. */
#include "story.h"

#define BEGINS_US SECONDS(25)
#define NOMINAL_CELL_V 3.6

static void insert(struct story *story, enum deed deed, const char *order, int64_t at_us, int number)
{
	struct trouble trouble = { .kind = deed == DEED_CLAIM ? "claim" : "learn",
				   .deed = deed,
				   .effects = deed == DEED_LEARN && number ? 0 : SOUND,
				   .at_us = at_us,
				   .number = number };

	snprintf(trouble.order, sizeof(trouble.order), "%s", order);
	story_insert(story, &trouble);
}

/* About how long the load takes to bring full packs down to the reserve, or on a bench to their end. */
static int64_t discharge_us(const struct story *story, bool bench)
{
	double wh = story->packs * story->model->cells * NOMINAL_CELL_V * story->model->capacity_mah / 1000;
	int64_t whole_us = (int64_t)(wh / story->load_w * USEC_PER_HOUR);

	return bench ? whole_us : min64(whole_us * 84 / 100, whole_us - SECONDS(450));
}

void draw_learning(struct story *story)
{
	int64_t delay_us = 0;
	bool bench;

	if (!strstr(story->model->pack, "model=bq") || !story->model->tells_load || !draw_chance(35))
		return;
	bench = draw_chance(20);
	for (unsigned i = 0; i < story->packs; i++)
		APPEND(story->world, "pack %c charge=100%% update_status=%d rest_time=20s\n", pack_letter(i),
		       bench ? 4 : DRAW_NUMBER(5, 6));

	if (draw_chance(80))
		delay_us = draw_chance(35) ? SECONDS(draw(300))
					   : discharge_us(story, bench) + SECONDS(draw(4 * LEARNING_REST_S));
	for (size_t i = 0; i < story->trouble_count; i++)
		story->troubles[i].at_us += delay_us;
	story->lasts_us += delay_us;

	insert(story, DEED_LEARN, bench ? "chargectl gauge a learn --bench" : "chargectl gauge a learn",
	       BEGINS_US, bench);
	insert(story, DEED_CLAIM, "if the status says protected: in a copy of the world, mains off",
	       BEGINS_US + delay_us, true);
	story->lasts_us = max64(story->lasts_us, BEGINS_US + delay_us) + SECONDS(1);
}
