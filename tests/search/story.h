/* A story is all that one seed draws: a machine, and the troubles that it lives through. */
#pragma once

#include "machine.h"

#define MAX_TROUBLES 32
#define CONFIG_VARIANTS 4
#define LEARNING_REST_S 90
#define EVERY_PACK (-1)
#define FOR_GOOD INT64_MAX

/* What a trouble does to the daemon's chances. The checks go by these, and never by a trouble's name. */
enum effect {
	SOUND = 1 << 0,         /* part of ordinary life, in which no false alarm is excused */
	SHOCK = 1 << 1,         /* changes at a stroke what the packs can give, or what the load takes */
	HIDES_PACK = 1 << 2,    /* the pack cannot be read */
	HIDES_CHARGER = 1 << 3, /* nor its charger */
	FREEZES = 1 << 4,
	WRONG_CHARGE = 1 << 5,
	WRONG_CURRENT = 1 << 6,
	WRONG_VOLTAGE = 1 << 7,
	WEAK = 1 << 8,   /* the pack may not carry the load, and shows that only under load */
	SUDDEN = 1 << 9, /* the pack ends well above 0 % */
	LOSES_WRITES = 1 << 10,
	STOPS_CHARGE = 1 << 11, /* the pack has raised an alarm against charging */
	UNSTEADY_LOAD = 1 << 12,
	UNSTEADY_MAINS = 1 << 13,
	NEW_PACK = 1 << 14, /* ends the troubles of the pack before it */
	OF_THE_PACK = 1 << 15,
	ONE_REGISTER = 1 << 16, /* the charger refuses it, and serves the others */
	SLOW_BUS = 1 << 17,
	GARBLES = 1 << 18,
};

enum deed {
	DEED_ORDER, /* to the simulator */
	DEED_KILL,
	DEED_DISK_FULL,
	DEED_DISK_SLOW,
	DEED_DAMAGE_STATE,
	DEED_LOSE_STATE,
	DEED_EDIT_CONFIG,

	/* These wait until no --recover or last act is running. */
	DEED_SHIP,
	DEED_SHIP_POWEROFF,
	DEED_WAKE,
	DEED_TEST,
	DEED_FORCE_TEST,
	DEED_CTO_RESET,
	DEED_LEARN, /* on a bench, if its number is set */
	DEED_UNPLUG,
	DEED_CANCEL,
	DEED_CHARGE,
	DEED_SET,
	DEED_RESET,
	DEED_RELOAD,
	DEED_STOP,
	DEED_REBOOT,
	DEED_CRASH,
	DEED_CLAIM,
};

struct trouble {
	const char *kind;
	enum deed deed;
	uint32_t effects;
	int pack; /* an index, or EVERY_PACK */
	int64_t at_us;
	int64_t lasts_us;
	unsigned repeats; /* it comes again so often, each time after a pause */
	int64_t pause_us;
	unsigned after_transfers; /* it strikes in the middle of a pass, so many transfers after its time */
	int number;      /* ms for an fsync or a transfer; a config variant; whether --recover follows a kill;
			    whether a claim      runs to the end */
	double load_w;   /* the highest load from now on, or 0 if that stays */
	char order[224]; /* for any other deed, what a person would type */
	char undo[80];

	/* While it is played, in the world's time; 0 before */
	int64_t began_us;
	int64_t ended_us;
};

struct limits {
	int charge_percent; /* 0 is off, as for the rest */
	int runtime_s;
	int floor_mv;
	int after_s;
	int contact_lost_s;
	int when_blind_s;
	int confirm_s;
	int nut_wait_s;
	int grace_s;
};

struct variant {
	char text[2048];
	struct limits limits;
	unsigned chargers; /* the first so many are in it */
};

struct model {
	const char *name;
	const char *charger; /* in the simulator */
	const char *keys;    /* in the config */
	const char *pack;    /* further keys of its packs, in the simulator */
	unsigned cells;
	unsigned capacity_mah;
	unsigned supply_v;
	unsigned gauge_address;
	unsigned weight;
	bool tells_mains;
	bool tells_load;
	bool has_bays;
	const char *doubts[8]; /* the other reading of each point that its datasheet leaves open */
};

struct story {
	uint64_t seed;
	const struct model *model;
	unsigned packs;
	char world[2048];
	struct variant variants[CONFIG_VARIANTS]; /* the first is in force at the start */
	double full_load_w;                       /* no ordinary load is above this */
	double load_w;
	double rated_w;        /* what the config says that a pack can give; 0 if it does not say */
	bool suits_procedures; /* its chargers and charges let a test or a shipping command begin */
	bool may_ship_for_reset;
	int64_t shutdown_takes_us;
	bool shutdown_hangs; /* and so does a reboot; shutdown_takes_us is then what forcing it may take */
	bool stops_daemon_first;
	bool has_pins;
	bool pin_is_sound; /* it may bounce */
	bool pin_is_active_low;
	bool pin_blinks;
	unsigned failing_requests;
	enum hibernation_outcome hibernation;
	int64_t quiet_us; /* before the first trouble */
	int64_t lasts_us;
	struct trouble troubles[MAX_TROUBLES];
	size_t trouble_count;
};

/* The dice. story_draw() seeds them. */
unsigned draw(unsigned below);
unsigned draw_between(unsigned low, unsigned high);
bool draw_chance(unsigned percent);
#define DRAW_FROM(type, ...) ((type[]){ __VA_ARGS__ }[draw(sizeof((type[]){ __VA_ARGS__ }) / sizeof(type))])
#define DRAW_NUMBER(...) DRAW_FROM(int, __VA_ARGS__)
#define DRAW_TEXT(...) DRAW_FROM(const char *, __VA_ARGS__)

/* Adds to the text in a field. */
#define APPEND(field, ...) snprintf((field) + strlen(field), sizeof(field) - strlen(field), __VA_ARGS__)

void story_draw(struct story *story, uint64_t seed);
void story_print(const struct story *story);
void story_insert(struct story *story, const struct trouble *trouble); /* in the order of their times */

void draw_kinds(struct story *to);
void draw_machine(struct story *story);
void draw_troubles(struct story *to);
void draw_advice(struct story *story);
void draw_learning(struct story *story);
void draw_portable(struct story *story);

/* draw-more-models.c, with dice of its own. The first seeds them. */
const struct model *draw_other_model(const struct story *story, const struct model *drawn);
unsigned selector_bays(const struct model *model); /* 0 for any other charger */
bool is_silent_on_battery(const struct model *model);
unsigned draw_packs_behind_selector(const struct story *story);
void draw_rival(struct story *story);
void fit_trouble_to_selector(const struct story *story, struct trouble *trouble);

static inline char pack_letter(unsigned pack)
{
	return (char)('a' + pack);
}

static inline unsigned charger_of(const struct story *story, unsigned pack)
{
	return story->model->has_bays || selector_bays(story->model) ? 0 : pack;
}

/* play.c. For the copy of the world in which a claim is tried. */
void player_stop_troubles(void);

/* play.c. Lives the story, and ends the process with a verdict. */
_Noreturn void story_play(struct story *to_play);
