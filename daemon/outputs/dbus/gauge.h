/* The methods that set up a TI gauge. All need consent, and run on the thread of the gauge's bus. */
#pragma once

#include "service/manager.h"

int gauge_method_info(sd_bus_message *call, struct manager *manager);
int gauge_method_unseal(sd_bus_message *call, struct manager *manager);
int gauge_method_seal(sd_bus_message *call, struct manager *manager);
int gauge_method_read(sd_bus_message *call, struct manager *manager);
int gauge_method_write(sd_bus_message *call, struct manager *manager);
int gauge_method_allow_broadcasts(sd_bus_message *call, struct manager *manager);
