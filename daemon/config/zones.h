/* Reads a charger's table of temperature and voltage zones. */
#pragma once

#include "config/read.h"

/* After the model's keys, which decide whether the charger relays. */
void config_read_zones(struct checker *checker, const struct charger_entry *entry);
