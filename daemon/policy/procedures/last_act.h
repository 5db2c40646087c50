/* What happens to the packs once the disks are safe. It steers a policy in MODE_LAST_ACT. */
#pragma once

#include "policy/policy.h"

enum last_act_phase {
	LAST_ACT_LOOKING,
	LAST_ACT_SHIPPING_WEAKER,
	LAST_ACT_SHIPPING_STRONGEST,
	LAST_ACT_CUTTING, /* through the pin power_cut */
	LAST_ACT_FINISHING,
	LAST_ACT_OVER,
};

struct last_act {
	enum last_act_phase phase;
	int64_t began_us; /* the caller sets this to the start of the process */
	int64_t phase_us;
	struct pack *strongest;
	bool reboot;
	const char *outcome;
};

/* Whether a poweroff calls for any look at the hardware. */
bool last_act_is_needed(const struct config *config, const struct saved *saved);

/* Call it before each policy_step(), until the phase is LAST_ACT_OVER. */
void last_act_step(struct last_act *act, struct policy *policy);

/* The last act cannot write to the disk, so the next start notes what it may have left of the packs. */
void last_act_note_aftermath(struct policy *policy, int64_t wall_us); /* of a shutdown that we ordered */
void last_act_note_new_boot(struct policy *policy, int64_t wall_us);  /* of one that somebody else did */
void last_act_note_unknown(struct policy *policy);                    /* any pack may have had the command */

/* Whether a poweroff now could end in shipping commands. */
bool last_act_may_ship(const struct policy *policy);
