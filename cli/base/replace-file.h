/* Writes a file so that a reader, or a power cut, finds either the old one or the new one whole. */
#pragma once

#include "base/command.h"

int replace_file(const struct command *command, const char *path, const char *text);
