/* From what a bus was given as to the node of its adapter. */
#pragma once

#include "bus/bus.h"

/* Makes the bus known to the others of this process, or withdraws it, so that none falls back to its adapter.
 */
void find_set_managed(struct smbc_bus *bus, bool managed);

/* Sets bus->path and bus->renamed, or the bus's error. */
int find_path(struct smbc_bus *bus);

/* Sets bus->lasting and bus->parent for the open adapter, and notes the adapters beside it. */
void find_note_adapter(struct smbc_bus *bus);

/* After a transfer has gone through: does that again now and then, if a twin could be taken for ours. */
void find_watch_for_twins(struct smbc_bus *bus);

/* After a failed transfer: whether the open adapter has gone, or has turned out not to be the one meant. */
bool find_adapter_is_lost(struct smbc_bus *bus);
