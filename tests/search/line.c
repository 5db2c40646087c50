#include "line.h"

#include "truth.h"
#include "verdict.h"

#define VERIFY (-1) /* as a trouble's number; any other is a charge in percent */
#define GAUGE_ERROR_PERCENT 1.0

/* Only a trouble that falsifies or hides a gauge's readings excuses a wrong charge. */
#define SPOILS_CHARGE (WRONG_CHARGE | FREEZES | HIDES_PACK | GARBLES | NEW_PACK | SLOW_BUS)

static struct {
	uint32_t id;
	int percent;
	int pack;
} discharge;

static void turn_into_line_verb(struct trouble *trouble, uint64_t *dice)
{
	static const int percents[] = { 16, 20, 30, 30, 30, 50, 70, 90 };

	trouble->number = percents[host_draw(dice, ARRAY_SIZE(percents))];
	if (trouble->deed != DEED_TEST) {
		APPEND(trouble->order, " --max-charge %d%%", trouble->number);
	} else if (host_draw(dice, 3) == 0) {
		trouble->number = VERIFY;
		SET_TEXT(trouble->order, "chargectl verify");
	} else if (host_draw(dice, 2) == 0) {
		SET_TEXT(trouble->order, "chargectl discharge --all --to %d%%", trouble->number);
	} else {
		SET_TEXT(trouble->order, "chargectl discharge %c --to %d%%", pack_letter(trouble->pack),
			 trouble->number);
	}
}

void line_draw(struct story *story)
{
	uint64_t dice = (story->seed << 32) ^ 0x6c696e65;
	bool on_the_line = host_draw(&dice, 100) < 40;

	for (struct trouble *trouble = story->troubles;
	     on_the_line && trouble < story->troubles + story->trouble_count; trouble++)
		if ((trouble->deed == DEED_TEST || trouble->deed == DEED_SHIP ||
		     trouble->deed == DEED_SHIP_POWEROFF) &&
		    host_draw(&dice, 100) < 70)
			turn_into_line_verb(trouble, &dice);
}

static bool charge_can_be_known(void)
{
	for (size_t i = 0; i < truth.story->trouble_count; i++)
		if (truth.story->troubles[i].began_us && truth.story->troubles[i].effects & SPOILS_CHARGE)
			return false;
	/* Some worlds begin with a gauge that is a few points off. */
	return !strstr(truth.story->world, "gauge_offset");
}

static void check_charge(size_t index, int percent, const char *verb)
{
	struct sim_pack_truth pack = pack_truth(index);

	if (charge_can_be_known() && pack.present && pack.charge_percent > percent + GAUGE_ERROR_PERCENT)
		verdict_fail("freight", "%s %d %% succeeded with pack %s at %.1f %%", verb, percent,
			     pack.name, pack.charge_percent);
}

int line_run_verb(const struct trouble *trouble, struct policy *policy, struct pack *pack,
		  struct answer *answer)
{
	bool all = strstr(trouble->order, "--all");
	int r;

	if (trouble->number == VERIFY)
		return self_test_accept(policy, answer);
	if (trouble->deed != DEED_TEST) {
		r = ship_for_transport(policy, pack, trouble->deed == DEED_SHIP_POWEROFF, trouble->number,
				       answer);
		if (r == 0)
			check_charge(pack - policy->packs, trouble->number, "ship --max-charge");
		return r;
	}
	r = discharge_to_start(policy, all ? NULL : pack, trouble->number, answer);
	if (r == 0)
		discharge = (typeof(discharge)){ policy->procedure.id, trouble->number,
						 all ? EVERY_PACK : (int)(pack - policy->packs) };
	return r;
}

void line_check(void)
{
	const struct view *view = view_now();
	const struct procedure_outcome *last = view->last_procedure;

	if (last->kind == PROCEDURE_DISCHARGE && last->id == discharge.id && last->result == RESULT_DONE) {
		for (size_t i = 0; i < view->pack_count; i++)
			if (discharge.pack == EVERY_PACK || discharge.pack == (int)i)
				check_charge(i, discharge.percent, "discharge --to");
		discharge.id = 0;
	}
	FOREACH_BAY(view, pack)
		if (truth.sound &&
		    (pack->test->finding >= FINDING_NO_CURRENT || has_alert("resistance-high")))
			verdict_fail("wolf", "sound pack %s is blamed: %s, at %lld mOhm", pack->name,
				     finding_names[pack->test->finding], (long long)pack->resistance_mohm);
}

void line_leave(void)
{
	struct answer ignored;

	if (view_now()->procedure != PROCEDURE_DISCHARGE)
		return;
	command_cancel(policy_now(), &ignored);
	decide();
}
