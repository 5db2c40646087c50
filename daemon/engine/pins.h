/* Joins the policy's pins to their lines, in every mode. */
#pragma once

#include "device/panel.h"
#include "policy/policy.h"

struct pin_thread;

/* Before a step: follows a new config, and hands the policy the reports. *thread is NULL without pins. */
void engine_collect_pins(struct pin_thread **thread, struct policy *policy);

/*
 * The lines have a thread of their own, since a GPIO chip may itself be on a bus that hangs. The scenario
 * runner links a version in virtual time. All but the first take NULL.
 */
int pin_thread_start(struct panel *panel, struct pin_thread **ret); /* takes over the panel if it succeeds */
void pin_thread_collect(struct pin_thread *thread, struct pins *pins);
void pin_thread_publish(struct pin_thread *thread, const struct pins *pins);

/* Waits a moment for the outputs to become inactive. */
void pin_thread_stop(struct pin_thread *thread);
