/* A charger's abilities, and the commands that use them. */
#include "core/charger.h"
#include "driver/asleep.h"

static const struct ability {
	uint32_t bit;
	const char *name;
	const char *deed;
} abilities[] = {
	{ SMBC_CAN_REPORT_MAINS, "report-mains", "tell whether mains is there" },
	{ SMBC_CAN_INHIBIT, "inhibit", "stop charging on command" },
	{ SMBC_CAN_OPEN_INPUT, "open-input", "disconnect its supply" },
	{ SMBC_CAN_SHIP, "ship", "put its pack in shipping mode" },
	{ SMBC_CAN_PAUSE_POLLING, "pause-polling", "stop polling its pack" },
	{ SMBC_CAN_RESET, "reset", "be restarted" },
	{ SMBC_CAN_SLEEP, "sleep", "enter a low-power mode" },
	{ SMBC_CAN_RELAY, "relay", "take setpoints from the host unless its mode is \"relay\"" },
	{ SMBC_CAN_FOLLOW_BROADCASTS, "follow-broadcasts", "be driven by its pack's broadcasts" },
};

static const struct ability *find_ability(uint32_t bit)
{
	static const struct ability none;

	for (size_t i = 0; i < ARRAY_SIZE(abilities); i++)
		if (abilities[i].bit == bit)
			return &abilities[i];
	return &none;
}

const char *smbc_ability_name(uint32_t ability)
{
	return find_ability(ability)->name;
}

uint32_t smbc_charger_abilities(const struct smbc_charger *charger)
{
	const struct smbc_model *model = charger->model;
	uint32_t mask = model->abilities;

	/* The shipping word is RRC's and TI's. To another maker's gauge it may mean anything. */
	if (!charger->gauge || !charger->gauge->ship || !(model->takes_rrc_packs || charger->gauge->ti))
		mask &= ~(uint32_t)SMBC_CAN_SHIP;
	return mask | (charger->relays ? model->relay_abilities : model->usual_abilities);
}

static int require(struct smbc_charger *charger, uint32_t ability)
{
	if (smbc_charger_abilities(charger) & ability)
		return 0;
	return charger_fail(charger, -EOPNOTSUPP, "the %s cannot %s", charger->model->title,
			    find_ability(ability)->deed);
}

/* A command is known by the ability that it takes. */
struct command {
	uint32_t ability;
	bool on;
	uint32_t voltage_mv, current_ma;
};

static int obey(struct smbc_charger *charger, void *context)
{
	const struct smbc_model *model = charger->model;
	const struct command *command = context;
	int r;

	switch (command->ability) {
	case SMBC_CAN_INHIBIT:
		return model->inhibit(charger, command->on);
	case SMBC_CAN_PAUSE_POLLING:
		return model->set_polling(charger, command->on);
	case SMBC_CAN_OPEN_INPUT:
		r = model->connect_input(charger, command->on);
		charger->input_opened |= !command->on && r != -EOPNOTSUPP;
		return r;
	case SMBC_CAN_RESET:
		r = model->reset(charger);
		charger->known_mode_bits = 0;
		charger_forget_chip(charger);
		return r;
	case SMBC_CAN_SLEEP:
		r = model->sleep(charger);
		charger_forget_chip(charger);
		return r;
	default:
		return model->relay(charger, command->voltage_mv, command->current_ma);
	}
}

static int run_command(struct smbc_charger *charger, struct command command)
{
	int r = require(charger, command.ability);

	return r < 0 ? r : charger_run(charger, obey, &command);
}

int smbc_charger_inhibit(struct smbc_charger *charger, bool inhibit)
{
	return run_command(charger, (struct command){ SMBC_CAN_INHIBIT, .on = inhibit });
}

int smbc_charger_connect_input(struct smbc_charger *charger, bool connect)
{
	int r = run_command(charger, (struct command){ SMBC_CAN_OPEN_INPUT, .on = connect });

	/* A charger that has lost its supply has been reset, which closes the path. */
	if (connect && asleep_explains(charger, r) > 0)
		r = 0;
	if (r >= 0 && connect)
		charger->input_opened = false;
	return r;
}

int smbc_charger_set_polling(struct smbc_charger *charger, bool polling)
{
	return run_command(charger, (struct command){ SMBC_CAN_PAUSE_POLLING, .on = polling });
}

int smbc_charger_reset(struct smbc_charger *charger)
{
	return run_command(charger, (struct command){ .ability = SMBC_CAN_RESET });
}

int smbc_charger_sleep(struct smbc_charger *charger)
{
	return run_command(charger, (struct command){ .ability = SMBC_CAN_SLEEP });
}

int smbc_charger_relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma)
{
	uint32_t follows = smbc_charger_abilities(charger) & SMBC_CAN_FOLLOW_BROADCASTS;

	if (current_ma < smbc_charger_min_current_ma(charger))
		current_ma = 0;
	return run_command(charger, (struct command){ follows ? follows : SMBC_CAN_RELAY, true, voltage_mv,
						      current_ma });
}

uint32_t smbc_charger_current_step_ma(const struct smbc_charger *charger)
{
	return charger->model->current_step_ma ? charger->model->current_step_ma(charger) : 1;
}

uint32_t smbc_charger_broadcast_percent(const struct smbc_charger *charger)
{
	if (!(smbc_charger_abilities(charger) & SMBC_CAN_FOLLOW_BROADCASTS) ||
	    !charger->model->broadcast_percent)
		return 100;
	return charger->model->broadcast_percent(charger);
}

uint32_t smbc_charger_min_current_ma(const struct smbc_charger *charger)
{
	return max64(charger->model->min_current_ma, smbc_charger_current_step_ma(charger));
}

/* Another chip means that the config describes another board. A silent one must not keep a pack from
 * shipping. */
static int check_board(struct smbc_charger *charger)
{
	int r = charger_ensure_identified(charger);

	return is_wire_error(r) ? 0 : r;
}

static int ship(struct smbc_charger *charger, void *context)
{
	int r = check_board(charger);

	return r < 0 ? r : charger->gauge->ship(charger->gauge, &charger->battery);
}

int smbc_charger_ship_battery(struct smbc_charger *charger, size_t bay)
{
	int r = require(charger, SMBC_CAN_SHIP);

	return r < 0 ? r : charger_run_on_pack(charger, bay, ship, NULL);
}

static int set_broadcasts(struct smbc_charger *charger, void *context)
{
	int r = check_board(charger);

	return r < 0 ? r : charger->gauge->set_broadcasts(&charger->battery, *(bool *)context);
}

int smbc_charger_set_broadcasts(struct smbc_charger *charger, size_t bay, bool broadcasts)
{
	if (!charger->gauge || !charger->gauge->set_broadcasts)
		return charger_fail(charger, -EOPNOTSUPP, "this pack's broadcasts cannot be switched");
	return charger_run_on_pack(charger, bay, set_broadcasts, &broadcasts);
}
