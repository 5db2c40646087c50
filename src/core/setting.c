/* A charger's table of settings, and reading and writing them. */
#include "core/charger.h"
#include "util/text.h"

/* For any charger that can be inhibited and has no registers of these names. */
static const struct smbc_setting host_settings[] = {
	{
		CHARGE_LIMIT_SETTING,
		.min = 3000,
		.max = 60000,
		.storage = SMBC_STORAGE_HOST,
	},
	{
		RECHARGE_SETTING,
		.min = 3000,
		.max = 60000,
		.storage = SMBC_STORAGE_HOST,
	},
};

/* Likewise for any charger whose setpoints come from the host. */
static const struct smbc_setting relay_settings[] = {
	{
		CURRENT_LIMIT_SETTING,
		.zero_hint = OFF_LIFTS_HINT,
		.min = 32,
		.max = 32000,
		.can_be_off = true,
		.storage = SMBC_STORAGE_HOST,
	},
	{
		.name = "charge_voltage_limit",
		.description = "Highest charging voltage",
		.zero_hint = OFF_LIFTS_HINT,
		.kind = SETTING_CHARGE_LEVEL,
		.voltage_only = true,
		.min = 3000,
		.max = 60000,
		.can_be_off = true,
		.storage = SMBC_STORAGE_HOST,
	},
};

static const char *why_hidden(const struct smbc_charger *charger, const struct smbc_setting *setting)
{
	return charger->model->hide_setting ? charger->model->hide_setting(charger, setting) : NULL;
}

int setting_place(const struct smbc_model *model, const struct smbc_setting *setting)
{
	for (size_t i = 0; i < model->setting_count; i++)
		if (setting == &model->settings[i])
			return (int)i;
	return -1;
}

struct smbc_setting setting_in_effect(const struct smbc_charger *charger, const struct smbc_setting *setting,
				      const struct smbc_quantity *value)
{
	struct smbc_setting copy = *setting;

	if (charger->model->adjust_setting && setting_place(charger->model, setting) >= 0)
		charger->model->adjust_setting(charger, &copy, value);
	return copy;
}

static const struct smbc_setting *find_in(const struct smbc_setting *table, size_t count, const char *name)
{
	for (size_t i = 0; i < count; i++)
		if (text_same_name(name, table[i].name))
			return &table[i];
	return NULL;
}

const struct smbc_setting *smbc_charger_setting_at(const struct smbc_charger *charger, size_t index)
{
	const struct smbc_model *model = charger->model;
	uint32_t abilities = smbc_charger_abilities(charger);

	for (size_t i = 0; i < model->setting_count; i++)
		if (!why_hidden(charger, &model->settings[i]) && index-- == 0)
			return &model->settings[i];
	for (size_t i = 0; abilities & SMBC_CAN_INHIBIT && i < ARRAY_SIZE(host_settings); i++)
		if (!find_in(model->settings, model->setting_count, host_settings[i].name) && index-- == 0)
			return &host_settings[i];
	for (size_t i = 0; abilities & SMBC_CAN_RELAY && i < ARRAY_SIZE(relay_settings); i++)
		if (!find_in(model->settings, model->setting_count, relay_settings[i].name) && index-- == 0)
			return &relay_settings[i];
	return NULL;
}

static int explain_missing(struct smbc_charger *charger, const char *name)
{
	const struct smbc_setting *relayed = find_in(relay_settings, ARRAY_SIZE(relay_settings), name);
	const struct smbc_setting *hosted = find_in(host_settings, ARRAY_SIZE(host_settings), name);
	const char *title = charger->model->title;
	const char *names[SMBC_MAX_SETTINGS + 1] = { NULL };
	struct nearest_word nearest = { .typed = name };
	char list[ERROR_SIZE];

	if (relayed && smbc_charger_abilities(charger) & SMBC_CAN_FOLLOW_BROADCASTS)
		return charger_fail(charger, -ENOENT,
				    "the pack's next broadcast would overwrite %s: set mode = \"relay\", or "
				    "lower the request in the gauge's data flash",
				    relayed->name);
	if (hosted)
		return charger_fail(charger, -ENOENT,
				    "the %s cannot stop charging on command, so it has no %s", title,
				    hosted->name);

	for (size_t i = 0; i < SMBC_MAX_SETTINGS && smbc_charger_setting_at(charger, i); i++) {
		names[i] = smbc_charger_setting_at(charger, i)->name;
		nearest_word_offer(&nearest, names[i]);
	}
	if (nearest.best)
		return charger_fail(charger, -ENOENT, "the %s has no setting \"%s\"; did you mean \"%s\"?",
				    title, name, nearest.best);
	if (names[0])
		return charger_fail(charger, -ENOENT, "the %s has no setting \"%s\"; choose %s", title, name,
				    list_choices(names, list, sizeof(list)));
	return charger_fail(charger, -ENOENT, "the %s has no settings", title);
}

const struct smbc_setting *smbc_charger_find_setting(struct smbc_charger *charger, const char *name)
{
	const struct smbc_setting *setting =
		find_in(charger->model->settings, charger->model->setting_count, name);

	if (setting && why_hidden(charger, setting)) {
		charger_fail(charger, -ENOENT, "%s %s", setting->name, why_hidden(charger, setting));
		return NULL;
	}
	for (size_t i = 0; (setting = smbc_charger_setting_at(charger, i)); i++)
		if (text_same_name(name, setting->name))
			return setting;

	explain_missing(charger, name);
	return NULL;
}

const char *smbc_setting_name(const struct smbc_setting *setting)
{
	return setting->name;
}

const char *smbc_setting_description(const struct smbc_setting *setting)
{
	return setting->description;
}

uint32_t smbc_setting_traits(const struct smbc_setting *setting)
{
	return setting->traits;
}

const char *smbc_setting_hazard(const struct smbc_setting *setting)
{
	return setting->hazard;
}

enum smbc_storage smbc_charger_setting_storage(const struct smbc_charger *charger,
					       const struct smbc_setting *setting,
					       const struct smbc_quantity *value)
{
	return setting_in_effect(charger, setting, value).storage;
}

int smbc_charger_intend_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
				const struct smbc_quantity *value)
{
	int place = setting_place(charger->model, setting);
	int r = value ? setting_check(charger, setting, value) : 0;

	if (place < 0)
		return r;
	charger->intended[place] = value && r >= 0;
	if (value)
		charger->intentions[place] = *value;
	return r;
}

struct access {
	const struct smbc_setting *setting;
	struct smbc_quantity value;
	bool refresh; /* a write is only for the working copy */
};

static int check_in_charger(struct smbc_charger *charger, const struct smbc_setting *setting,
			    const struct smbc_quantity *value)
{
	if (setting_place(charger->model, setting) >= 0 && !why_hidden(charger, setting) &&
	    smbc_charger_setting_storage(charger, setting, value) != SMBC_STORAGE_HOST)
		return 0;
	return charger_fail(charger, -EOPNOTSUPP, "the %s has no register for %s", charger->model->title,
			    setting->name);
}

static int read_setting(struct smbc_charger *charger, void *context)
{
	struct access *access = context;

	return charger->model->read_setting(charger, access->setting, &access->value);
}

int smbc_charger_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			      struct smbc_quantity *ret)
{
	struct access access = { .setting = setting };
	int r = check_in_charger(charger, setting, NULL);

	if (r < 0)
		return r;
	if (setting->traits & SMBC_SETTING_WRITE_ONLY)
		return charger_fail(charger, -EOPNOTSUPP, "the %s does not let %s be read back",
				    charger->model->title, setting->name);

	r = charger_run(charger, read_setting, &access);
	if (r < 0)
		return r;
	*ret = access.value;
	return 0;
}

static int write_setting(struct smbc_charger *charger, void *context)
{
	const struct access *access = context;

	if (access->refresh)
		return charger->model->refresh_setting(charger, access->setting, &access->value);
	return charger->model->write_setting(charger, access->setting, &access->value);
}

static int write_checked(struct smbc_charger *charger, struct access *access)
{
	int r = check_in_charger(charger, access->setting, &access->value);

	if (r >= 0)
		r = setting_check(charger, access->setting, &access->value);
	if (r < 0)
		return r;
	if (access->value.unit == SMBC_UNIT_MV_PER_CELL && access->setting->kind == SETTING_CHARGE_LEVEL)
		return charger_fail(charger, -EINVAL, "%s is given per cell: fit it to the pack first",
				    access->setting->name);
	if (access->value.unit == SMBC_UNIT_PERCENT_OF_DESIGN)
		return charger_fail(charger, -EINVAL,
				    "%s is a share of the design capacity: fit it to the pack first",
				    access->setting->name);
	return charger_run(charger, write_setting, access);
}

int smbc_charger_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			       const struct smbc_quantity *value)
{
	return write_checked(charger, &(struct access){ setting, *value, false });
}

int smbc_charger_refresh_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
				 const struct smbc_quantity *value)
{
	if (setting->storage != SMBC_STORAGE_FLASH_AND_RAM)
		return charger_fail(charger, -EOPNOTSUPP, "%s has no working copy", setting->name);
	return write_checked(charger, &(struct access){ setting, *value, true });
}
