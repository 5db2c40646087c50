/* Which settings are valid, alone and together. The config, `chargectl set` and `unset` all ask here. */
#pragma once

#include "base/values.h"

#define INPUT_LIMIT "input_current_limit"

/* Parses a value and tries it on the pack, which may be NULL. Fails as smbc_charger_fit_setting() does. */
int setting_accept(struct smbc_charger *charger, const struct smbc_setting *setting, const char *text,
		   const struct smbc_sample *battery, struct smbc_quantity *ret);

/* The settings of one charger as they would be. */
struct setting_set {
	struct smbc_charger *charger;
	const struct smbc_sample *battery; /* NULL when no pack has been read */
	size_t count;
	struct setting_choice {
		const struct smbc_setting *setting;
		struct smbc_quantity value;
		bool of_device; /* nobody asks for it, and the device has it so */
	} choices[SMBC_MAX_SETTINGS];
};

/* Whether the other choices rule this one out, and if so, why. */
bool setting_is_ruled_out(const struct setting_set *set, size_t index, char why[MESSAGE_SIZE]);

/* How the chargers divide a supply. Set .supply_ma, and add each charger that has an input limit. */
struct supply_budget {
	int64_t supply_ma;
	int64_t limited_ma;         /* the sum of the stated limits, with their tolerances */
	int64_t sharers;            /* chargers without one, which get an equal share of the rest */
	int64_t highest_minimum_ma; /* among those */
	const char *neediest;
	const char *unbounded; /* a charger whose stated limit is not a current */
};

/* limit is NULL for a charger that takes a share. */
void supply_add(struct supply_budget *budget, const char *name, const struct smbc_charger *charger,
		const struct smbc_setting *setting, const struct smbc_quantity *limit);
int64_t supply_share_ma(const struct supply_budget *budget);

/* Whether the chargers together could draw more than the supply gives, and if so, why. */
bool supply_is_exceeded(const struct supply_budget *budget, char why[MESSAGE_SIZE]);
