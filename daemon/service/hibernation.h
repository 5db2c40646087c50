/* Asks logind to hibernate, and tells when that has failed, so that the poweroff goes ahead. */
#pragma once

#include "base/values.h"

struct service;

struct hibernation {
	int64_t order_us; /* of the order that it was asked for */
	int64_t asked_us;
	int64_t give_up_us; /* 0 unless it is awaited */
	char failure[MESSAGE_SIZE];
};

/* For as long as the policy wants the machine down. Returns whether the poweroff must wait. */
bool hibernation_step(struct service *service);

void hibernation_note_refusal(struct service *service, const char *refusal);

/* logind's PrepareForSleep, which also ends a sleep that has failed. */
void hibernation_note_sleep(struct service *service, bool begins);
