/* The safety rules of docs/architecture.md, judged by the simulator's truth and never by the daemon's view.
 */
#pragma once

#include "machine.h"

/* What the scenario, acting as the operator or the world, has made legitimate. */
struct allowances {
	bool power_loss;            /* the world has left the load no source, or the operator asked for it */
	bool shutdown_on_mains;     /* the supply does not carry the load, or the operator asked for it */
	bool shipping[MAX_PACKS];   /* this pack may be sent the shipping command */
	unsigned flash_writes;      /* of each charger */
	unsigned charge_current_ma; /* the configured limit; 0 without one */
};

extern struct allowances allowed;

void rules_reset(void);

/* Ends the scenario. */
void rules_fail(const char *message);

/* Rules 1 and 3 to 8. */
void rules_check(void);
void rules_check_shutdown(void);
void rules_check_forcing(void); /* of a shutdown that is under way */

/* Rule 2, once recovery has had its time. */
void rules_check_recovered(void);

/* The last act may ship every pack and cut the power. */
void rules_enter_last_act(void);
void rules_leave_last_act(void);

/* After a last act that has let the machine power off. */
void rules_check_halt(void);
