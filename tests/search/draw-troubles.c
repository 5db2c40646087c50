/*
 * Draws a story's troubles. Each seed first switches on a few kinds, and then draws only from those: a mix of
 * all kinds at once would seldom bring two particular ones together.
 */
#include "story.h"

#define BOOT_US SECONDS(10)

#define SAY(...) SET_TEXT(trouble->order, __VA_ARGS__)
#define TELL_PACK(format, ...) SAY("pack %c " format, pack_letter(trouble->pack), ##__VA_ARGS__)
#define UNDO_PACK(keys) SET_TEXT(trouble->undo, "pack %c %s", pack_letter(trouble->pack), keys)

static const struct story *story;
static struct trouble *trouble;

/* From a blink to the rest of the story. */
static int64_t draw_duration(void)
{
	unsigned band = draw(100);

	if (band < 35)
		return draw_between(200, 8000) * USEC_PER_MS;
	return band < 65 ? SECONDS(draw_between(8, 90)) : FOR_GOOD;
}

static char charger_letter(void)
{
	return pack_letter(charger_of(story, trouble->pack));
}

static void outage(void)
{
	SAY("mains off");
	SET_TEXT(trouble->undo, "mains on");
	trouble->lasts_us = draw_duration();
}

static void flapping(void)
{
	unsigned period_ms = DRAW_NUMBER(200, 1000, 3500, 9000, 20000, 60000) + draw(500);
	unsigned off_ms = period_ms * draw_between(10, 80) / 100;

	SAY("mains flap off=%ums on=%ums", off_ms, period_ms - off_ms);
	SET_TEXT(trouble->undo, "mains on");
	trouble->lasts_us = draw_chance(30) ? SECONDS(draw_between(10, 120)) : FOR_GOOD;
}

static void sag(void)
{
	SAY("supply voltage=%umV", story->model->supply_v * draw_between(700, 900));
	SET_TEXT(trouble->undo, "supply voltage=%uV", story->model->supply_v);
	trouble->lasts_us = draw_duration();
}

static void load_step(void)
{
	trouble->load_w = story->full_load_w * draw_between(30, 100) / 100;
	SAY("load %.2fW", trouble->load_w);
}

static void load_pulses(void)
{
	unsigned period_ms = DRAW_NUMBER(400, 2000, 5000, 10000, 30000) + draw(2) * draw(900);

	trouble->load_w = story->full_load_w;
	trouble->lasts_us = FOR_GOOD;
	SAY("load %.2fW peak=%.2fW for=%ums every=%ums", story->full_load_w * draw_between(15, 50) / 100,
	    trouble->load_w, period_ms * draw_between(10, 90) / 100, period_ms);
}

/* The pack then makes up for what the input limit withholds. */
static void small_supply(void)
{
	unsigned limit_ma = (unsigned)(story->full_load_w * 1000 / story->model->supply_v) *
			    draw_between(30, 70) / 100 / story->packs;

	if (strcmp(story->model->name, "pmm35") != 0) {
		load_step();
		return;
	}
	for (unsigned i = 0; i < story->packs; i++)
		APPEND(trouble->order, "%scharger %c input_limit=%u", i ? "; " : "", pack_letter(i),
		       limit_ma);
}

static void overload(void)
{
	double limit_w = story->rated_w > 0 ? story->rated_w : story->full_load_w;

	trouble->load_w = limit_w * 1.5;
	trouble->lasts_us = FOR_GOOD;
	trouble->pack = EVERY_PACK;
	for (unsigned i = 0; i < story->packs; i++)
		APPEND(trouble->order, "pack %c max_discharge=%.0fmA; ", pack_letter(i),
		       limit_w * 1000 / (story->model->cells * 3.6));
	APPEND(trouble->order, "load %.2fW", trouble->load_w);
	if (draw_chance(30))
		APPEND(trouble->order, "; load %.2fW peak=%.2fW for=2s every=11s", story->load_w / 2,
		       trouble->load_w);
}

/* Under the full load the pack then sags by a tenth to a half, or collapses. */
static void high_resistance(void)
{
	double volts = story->model->cells * 3.8;

	TELL_PACK("resistance=%.0fmOhm", volts * volts / story->full_load_w * draw_between(90, 330));
	trouble->lasts_us = FOR_GOOD;
}

static void sudden_end(void)
{
	TELL_PACK("%s=%u%%", DRAW_TEXT("weak_cell", "falls_at"), draw_between(8, 30));
	trouble->lasts_us = FOR_GOOD;
}

static void cold_or_hot(void)
{
	TELL_PACK("alarms=yes temperature=%dC", DRAW_NUMBER(-20, -5, -5, 58, 65));
	UNDO_PACK("temperature=25C");
	trouble->lasts_us = draw_chance(70) ? FOR_GOOD : draw_duration();
}

static void switch_off(void)
{
	bool silent = draw_chance(20);

	TELL_PACK("%s",
		  silent ? "switch=silent" : DRAW_TEXT("switch=off", "switch=off", "failed=yes", "dead=yes"));
	UNDO_PACK("switch=on failed=no dead=no");
	trouble->effects |= silent ? WEAK : 0;
	trouble->lasts_us = draw_chance(70) ? FOR_GOOD : draw_duration();
}

static void pull(void)
{
	TELL_PACK("remove");
	UNDO_PACK("insert");
	trouble->lasts_us = draw_duration();
}

static void swap(void)
{
	const struct model *model = story->model;
	/* A charger of TI's takes packs of any size, and wakes them at the host's word. */
	unsigned cells = strncmp(model->name, "bq25710", 7) == 0 ? 2 * draw_between(1, 2) : model->cells;

	TELL_PACK("remove serial=%u cells=%u capacity=%umAh charge=%u%% weak_cell=0%% falls_at=0%% "
		  "max_discharge=20A shipped=%s%s",
		  draw_between(2000, 60000), cells, model->capacity_mah, draw_between(3, 100),
		  draw_chance(40) ? "yes" : "no", model->cells == 1 ? " request_current=250mA" : "");
	UNDO_PACK("insert");
	trouble->lasts_us = draw_chance(40) ? USEC_PER_MS : SECONDS(draw_between(1, 40));
}

/* Only a PRX itself talks to its packs. */
static void hide_in_bay(void)
{
	SAY("charger a smbus_errors=0xf");
	SET_TEXT(trouble->undo, "charger a smbus_errors=0");
	trouble->effects = HIDES_PACK;
	trouble->pack = EVERY_PACK;
	trouble->lasts_us = draw_duration();
}

static void gauge_lie(const char *keys, const char *undo)
{
	if (story->model->has_bays &&
	    (strstr(keys, "nack") || strstr(keys, "0x09=") || strstr(keys, "0x0f="))) {
		hide_in_bay();
		return;
	}
	TELL_PACK("%s", keys);
	UNDO_PACK(undo);
	trouble->lasts_us = draw_chance(75) ? FOR_GOOD : draw_duration();
}

static void wrong_charge(void)
{
	char keys[32];

	if (draw_chance(50))
		SET_TEXT(keys, "gauge_offset=%c%u%%", DRAW_NUMBER('+', '+', '-'), draw_between(5, 60));
	else
		SET_TEXT(keys, "gauge_charge=%d%%", DRAW_NUMBER(0, 3, 30, 60, 100, 100));
	gauge_lie(keys, "gauge_charge=true gauge_offset=0%");
}

static void wrong_current(void)
{
	gauge_lie(DRAW_TEXT("current_sign=reversed", "current_sign=reversed", "0x0a=0", "0x0a=0xffd8",
			    "0x0a=2000", "0x0a=0xfa24", "0x0a=0x8000", "0x0a=nack"),
		  "current_sign=right 0x0a=auto");
}

static void wrong_register(void)
{
	static const struct {
		const char *keys;
		uint32_t effects;
	} lies[] = {
		{ "0x0d=0", WRONG_CHARGE },     { "0x0d=100", WRONG_CHARGE },
		{ "0x0d=255", WRONG_CHARGE },   { "0x0d=nack", WRONG_CHARGE },
		{ "0x0f=0", WRONG_CHARGE },     { "0x0f=65000", WRONG_CHARGE },
		{ "0x10=65336", WRONG_CHARGE }, { "0x0d=0 0x0f=0 0x10=0", WRONG_CHARGE },
		{ "0x09=0", WRONG_VOLTAGE },    { "0x09=65000", WRONG_VOLTAGE },
		{ "0x09=nack", WRONG_VOLTAGE }, { "0x1c=nack", 0 },
	};
	size_t lie = draw(ARRAY_SIZE(lies));

	trouble->effects |= lies[lie].effects;
	gauge_lie(lies[lie].keys, "0x09=auto 0x0d=auto 0x0f=auto 0x10=auto 0x1c=auto");
}

static void freeze(void)
{
	gauge_lie("frozen=yes", "frozen=no");
}

static void charge_alarm(void)
{
	gauge_lie(DRAW_TEXT("0x16=0x4080", "0x16=0xd080", "0x16=0x1080"), "0x16=auto");
}

static void time_fault(void)
{
	trouble->lasts_us = draw_duration();
	if (trouble->lasts_us != FOR_GOOD)
		APPEND(trouble->order, " for=%lldms", (long long)(trouble->lasts_us / USEC_PER_MS));
}

static const char *draw_failure(void)
{
	return DRAW_TEXT("nack", "nack", "error errno=ETIMEDOUT", "error errno=EAGAIN",
			 "error errno=EIO late=yes");
}

static void dead_bus(void)
{
	trouble->pack = EVERY_PACK;
	SAY("fault %s", draw_failure());
	time_fault();
}

static void dead_bus_and_mains(void)
{
	dead_bus();
	APPEND(trouble->order, "; mains off");
	SET_TEXT(trouble->undo, "mains on");
}

static void silent_pack(void)
{
	if (story->model->has_bays) {
		hide_in_bay();
		return;
	}
	SAY("fault %s pack=%c", draw_failure(), pack_letter(trouble->pack));
	time_fault();
}

static void silent_charger(void)
{
	SAY("fault %s charger=%c", draw_failure(), charger_letter());
	if (story->model->has_bays) {
		trouble->effects |= HIDES_PACK;
		trouble->pack = EVERY_PACK;
	}
	time_fault();
}

static void refused_register(void)
{
	SAY("fault nack address=0x09 charger=%c only=reads register=0x%02x", charger_letter(),
	    DRAW_NUMBER(0x14, 0x15));
	time_fault();
}

static void noise(void)
{
	trouble->pack = EVERY_PACK;
	SAY("fault %s", DRAW_TEXT("garbage share=20%", "garbage share=5%", "flip bit=15 times=1",
				  "pec times=3", "block time=20ms"));
	time_fault();
}

static void slow_bus(void)
{
	trouble->pack = EVERY_PACK;
	trouble->number = DRAW_NUMBER(200, 200, 1000);
	SAY("fault block time=%dms", trouble->number);
	time_fault();
}

static void lost_writes(void)
{
	trouble->pack = EVERY_PACK;
	if (draw_chance(50))
		SAY("fault drop charger=%c", pack_letter(charger_of(story, draw(story->packs))));
	else
		SAY("fault drop address=0x%02x", DRAW_NUMBER(0x33, 0x09, 0x0b));
	time_fault();
}

static void charger_restart(void)
{
	if (strcmp(story->model->name, "none") == 0)
		outage();
	else
		SAY("charger %c reset", charger_letter());
}

static void deed(enum deed deed, const char *words)
{
	trouble->deed = deed;
	SAY("%s", words);
}

static void ship(void)
{
	deed(draw_chance(10) ? DEED_SHIP_POWEROFF : DEED_SHIP, "");
	SAY("chargectl ship %c%s", pack_letter(trouble->pack),
	    trouble->deed == DEED_SHIP ? "" : " --poweroff");
}

static void wake(void)
{
	deed(DEED_WAKE, "chargectl wake");
}

static void discharge(void)
{
	if (draw_chance(35))
		deed(DEED_CTO_RESET, "chargectl cto reset");
	else if (draw_chance(90))
		deed(DEED_TEST, "chargectl test");
	else
		deed(DEED_FORCE_TEST, "chargectl test --force");
}

static void other_verb(void)
{
	switch (draw(5)) {
	case 0:
		deed(DEED_RESET, "chargectl reset");
		break;
	case 1:
		deed(DEED_SET, "chargectl set charge_limit 90%");
		break;
	case 2:
		deed(DEED_CANCEL, "chargectl cancel");
		break;
	default:
		deed(DEED_CHARGE, DRAW_TEXT("chargectl charge stop", "chargectl charge stop",
					    "chargectl charge resume", "chargectl charge full"));
	}
}

static void new_config(void)
{
	if (draw_chance(60))
		deed(DEED_RELOAD, "reload with:");
	else
		deed(DEED_EDIT_CONFIG, "the config becomes, without a reload:");
	trouble->number = (int)draw(CONFIG_VARIANTS);
}

static void kill_daemon(void)
{
	trouble->number = draw_chance(60);
	deed(DEED_KILL, trouble->number ? "the daemon is killed, --recover runs, and it is started again"
					: "the daemon is killed, and started again");
	trouble->lasts_us = draw_between(100, 3000) * USEC_PER_MS;
}

static void crash_loop(void)
{
	kill_daemon();
	trouble->repeats = draw_between(5, 40);
	trouble->pause_us = SECONDS(DRAW_NUMBER(4, 4, 10, 30));
	APPEND(trouble->order, "; so %u times more, each after %d s", trouble->repeats,
	       (int)(trouble->pause_us / USEC_PER_SEC));
}

static void stop_daemon(void)
{
	deed(DEED_STOP, "the daemon is stopped");
	trouble->lasts_us = draw_chance(50) ? USEC_PER_MS : SECONDS(draw_between(2, 70));
}

static void reboot(void)
{
	if (draw_chance(50))
		deed(DEED_REBOOT, "the machine reboots");
	else
		deed(DEED_CRASH, "the kernel crashes, and the machine starts again");
}

static void full_disk(void)
{
	deed(DEED_DISK_FULL, "the disk is full");
	trouble->lasts_us = draw_chance(70) ? FOR_GOOD : draw_duration();
}

static void slow_disk(void)
{
	trouble->deed = DEED_DISK_SLOW;
	trouble->number = DRAW_NUMBER(300, 3000, 3000, 3000, 7000, 20000, 120000);
	SAY("each fsync takes %d ms", trouble->number);
	trouble->lasts_us = draw_chance(70) ? FOR_GOOD : draw_duration();
}

static void bad_state_file(void)
{
	if (draw_chance(70))
		deed(DEED_DAMAGE_STATE, "state.json is cut short");
	else
		deed(DEED_LOSE_STATE, "state.json is deleted");
}

#define KIND(function, weight, effects)              \
	{                                            \
#function, function, weight, effects \
	}

static const struct kind {
	const char *name;
	void (*draw)(void);
	unsigned weight;
	uint32_t effects;
} kinds[] = {
	KIND(outage, 14, SOUND),
	KIND(flapping, 6, SOUND | UNSTEADY_MAINS),
	KIND(sag, 1, SOUND | UNSTEADY_MAINS),
	KIND(dead_bus_and_mains, 1, HIDES_PACK | HIDES_CHARGER),
	KIND(load_step, 3, SOUND | SHOCK),
	KIND(load_pulses, 5, SOUND | SHOCK | UNSTEADY_LOAD),
	KIND(small_supply, 4, SOUND | SHOCK),
	KIND(overload, 2, SHOCK | WEAK | UNSTEADY_LOAD),
	KIND(high_resistance, 4, SHOCK | WEAK | OF_THE_PACK),
	KIND(sudden_end, 3, SHOCK | SUDDEN | OF_THE_PACK),
	KIND(cold_or_hot, 2, SHOCK),
	KIND(switch_off, 3, SHOCK),
	KIND(pull, 3, SHOCK),
	KIND(swap, 4, SHOCK | NEW_PACK),
	KIND(wrong_charge, 5, WRONG_CHARGE),
	KIND(wrong_current, 5, WRONG_CURRENT),
	KIND(wrong_register, 3, 0),
	KIND(freeze, 5, FREEZES),
	KIND(charge_alarm, 2, STOPS_CHARGE),
	KIND(dead_bus, 5, HIDES_PACK | HIDES_CHARGER),
	KIND(silent_pack, 5, HIDES_PACK),
	KIND(silent_charger, 3, HIDES_CHARGER),
	KIND(refused_register, 1, HIDES_CHARGER | ONE_REGISTER),
	KIND(noise, 2, GARBLES),
	KIND(slow_bus, 2, SLOW_BUS),
	KIND(lost_writes, 3, LOSES_WRITES),
	KIND(charger_restart, 1, 0),
	KIND(ship, 9, 0),
	KIND(wake, 4, SOUND),
	KIND(discharge, 11, SOUND),
	KIND(other_verb, 4, SOUND),
	KIND(new_config, 3, 0),
	KIND(kill_daemon, 7, SOUND),
	KIND(crash_loop, 2, 0),
	KIND(stop_daemon, 4, SOUND),
	KIND(reboot, 2, SOUND),
	KIND(full_disk, 2, 0),
	KIND(slow_disk, 4, 0),
	KIND(bad_state_file, 3, 0),
};

static const struct kind *chosen[5];
static size_t kind_count;

static const struct kind *draw_kind(bool only_sound)
{
	unsigned total = 0, ticket;
	const struct kind *kind = kinds;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		total += kinds[i].weight;
	for (ticket = draw(total); ticket >= kind->weight; kind++)
		ticket -= kind->weight;
	return only_sound && !(kind->effects & SOUND) ? draw_kind(only_sound) : kind;
}

static void add(struct story *to, const char *kind, int64_t at_us)
{
	trouble = &to->troubles[to->trouble_count++];
	*trouble = (struct trouble){ .kind = kind, .at_us = at_us, .pack = (int)draw(to->packs) };
}

static void add_claim(struct story *to, int64_t at_us, bool to_the_end)
{
	add(to, "claim", at_us);
	deed(DEED_CLAIM, "if the status says protected: in a copy of the world, mains off");
	trouble->effects = SOUND;
	trouble->number = to_the_end;
}

static int by_time(const void *a, const void *b)
{
	int64_t a_us = ((const struct trouble *)a)->at_us, b_us = ((const struct trouble *)b)->at_us;

	return (a_us > b_us) - (a_us < b_us);
}

void draw_kinds(struct story *to)
{
	bool only_sound = draw_chance(15);

	kind_count = draw_between(2, ARRAY_SIZE(chosen));
	for (size_t i = 0; i < kind_count; i++) {
		chosen[i] = draw_kind(only_sound);
		to->suits_procedures |=
			(chosen[i]->draw == discharge || chosen[i]->draw == ship) && draw_chance(75);
	}
}

void draw_troubles(struct story *to)
{
	unsigned count = draw_between(kind_count, 12),
		 longest_gap_ms = DRAW_NUMBER(2000, 8000, 8000, 25000, 60000);
	int64_t at_us;

	story = to;
	/* Maintenance starts by itself after an hour of steady mains. */
	to->quiet_us = draw_chance(4) ? HOURS(1) - SECONDS(draw(20)) : SECONDS(draw(12));
	at_us = BOOT_US + to->quiet_us;

	for (unsigned i = 0; i < count; i++) {
		const struct kind *kind = chosen[draw(kind_count)];

		at_us += USEC_PER_MS * (1 + draw(draw_chance(80) ? longest_gap_ms : 40000));
		add(to, kind->name, at_us);
		trouble->effects = kind->effects;
		kind->draw();
		fit_trouble_to_selector(to, trouble);
		/* Faults of the bus do not reach a serial line. */
		if (strstr(to->model->keys, "serial") && strncmp(trouble->order, "fault", 5) == 0)
			trouble->effects = 0;
		if (trouble->deed <= DEED_KILL && draw_chance(20))
			trouble->after_transfers = draw_between(1, 40);
		if (draw_chance(20))
			add_claim(to, at_us + USEC_PER_MS * (1 + draw(40000)), false);
	}
	at_us += USEC_PER_MS * draw_between(18000, 60000);
	add_claim(to, at_us, draw_chance(50));
	/* Some troubles need minutes to empty a pack. */
	to->lasts_us = at_us + (draw_chance(35) ? SECONDS(draw_between(120, 900)) : SECONDS(1));
	qsort(to->troubles, to->trouble_count, sizeof(*trouble), by_time);
}
