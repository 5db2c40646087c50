/* What shutdown.command is told in its environment. */
#pragma once

#include "util/environment.h"

struct service;

void command_environment_fill(struct environment *environment, const struct service *service);
