/* The table of verbs. A new verb is a struct verb in a file of its own, a line here and a row in verbs.c. */
#pragma once

#include "base/command.h"

extern const struct verb verb_status, verb_balance, verb_monitor;
extern const struct verb verb_get, verb_set, verb_unset;
extern const struct verb verb_charge, verb_reset, verb_reload;
extern const struct verb verb_ship, verb_wake, verb_cto, verb_test, verb_unplug, verb_cancel;
extern const struct verb verb_watch, verb_history, verb_events, verb_check, verb_metrics;
extern const struct verb verb_plan, verb_calibration, verb_gauge;
extern const struct verb verb_packs, verb_outages, verb_forecast;
extern const struct verb verb_doctor, verb_detect, verb_dump;
extern const struct verb verb_verify, verb_discharge;
extern const struct verb verb_pins, verb_mute;
extern const struct verb verb_help, verb_complete;

/* In the order of the help; ends with NULL. */
extern const struct verb *const verbs[];

/* The options of every verb; the list ends with a NULL name. */
extern const struct verb_option command_global_options[];

int command_parse(struct command *command, int argc, const char *const *argv);

/* The option of the verb that word names, if its value is the next word. The verb may be NULL. */
const struct verb_option *verb_option_awaiting_value(const struct verb *verb, const char *word);

const struct verb *verb_find(const char *name);
int verb_fail_unknown(const struct command *command, const char *name);

/* The help of one verb, or the overview for NULL. */
void verb_print_help(const struct command *command, const struct verb *verb);
