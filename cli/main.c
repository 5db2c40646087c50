/* chargectl: shows and controls what smbchargerd manages. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/client.h"
#include "build-config.h"
#include "verbs/verbs.h"

static int run(const struct command *command)
{
	if (command->version && command->json)
		puts("{\"version\":\"" PROJECT_VERSION "\"}");
	else if (command->version)
		puts("chargectl " PROJECT_VERSION);
	else if (command->help)
		verb_print_help(command, command->verb_given ? command->verb : NULL);
	else
		return command->verb->run(command);
	return EXIT_DONE;
}

/* A reader that has seen enough is no failure, but a full disk is. */
static int finish_output(int status)
{
	if ((fflush(stdout) == 0 && !ferror(stdout)) || errno == EPIPE)
		return status;
	fprintf(stderr, "chargectl: Cannot write the output: %s.\n", strerror(errno));
	return status ? status : EXIT_FAILED;
}

int main(int argc, char **argv)
{
	CLEANUP(client_done) struct client client = { 0 };
	struct command command;
	int status;

	/* A closed pipe must not end a series of writes to a device halfway. */
	signal(SIGPIPE, SIG_IGN);
	status = command_parse(&command, argc, (const char *const *)argv);
	command.client = &client;
	return finish_output(status ? status : run(&command));
}
