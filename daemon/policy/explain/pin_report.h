/* What the pins show, and what is wrong with them, in words. */
#pragma once

#include "policy/policy.h"

void pins_alert(struct policy *policy);

/* Such as "Mains is there", or what an output does just now. */
const char *explain_pin(const struct policy *policy, const struct pin *pin);
const char *explain_pin_state_id(const struct policy *policy, const struct pin *pin); /* or NULL */

/* Writes why the pin is not believed, with the remedy. Returns false, and writes nothing, if all is well. */
bool explain_pin_doubt(const struct policy *policy, const struct pin *pin, char doubt[MESSAGE_SIZE]);
