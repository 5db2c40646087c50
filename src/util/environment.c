#include "util/environment.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Takes over "NAME=VALUE", which replaces an earlier value of that name. */
static bool put(struct environment *environment, char *variable)
{
	char **grown;

	if (!variable)
		return false;
	for (size_t i = 0; i < environment->count; i++) {
		if (strncmp(environment->variables[i], variable, strcspn(variable, "=") + 1) == 0) {
			free(environment->variables[i]);
			environment->variables[i] = variable;
			return true;
		}
	}
	grown = reallocarray(environment->variables, environment->count + 2, sizeof(*grown));
	if (!grown) {
		free(variable);
		return false;
	}
	grown[environment->count++] = variable;
	grown[environment->count] = NULL;
	environment->variables = grown;
	return true;
}

static bool inherit(struct environment *environment)
{
	for (char **variable = environ; variable && *variable; variable++)
		if (!put(environment, strdup(*variable)))
			return false;
	return true;
}

static char *make_variable(const char *key, const char *value)
{
	char *variable;

	if (asprintf(&variable, "SMBCHARGER_%s=%s", key, value) < 0)
		return NULL;
	for (char *c = variable; *c != '='; c++)
		*c = (char)toupper((unsigned char)*c);
	return variable;
}

void environment_set(struct environment *environment, const char *key, const char *value)
{
	if (environment->failed)
		return;
	if ((environment->count > 0 || inherit(environment)) && put(environment, make_variable(key, value)))
		return;
	environment_done(environment);
	environment->failed = true;
}

void environment_done(struct environment *environment)
{
	for (size_t i = 0; i < environment->count; i++)
		free(environment->variables[i]);
	free((void *)environment->variables);
	*environment = (struct environment){ 0 };
}
