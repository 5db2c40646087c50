/* A config is either refused with a place for each mistake, or usable and unchanged by a second reading. */
#include "config/config.h"
#include "fuzz.h"

#define FILE_NAME "fuzz.conf"

/* A message without a line would mean that libconfig rejected what the checks let through. */
static void check_errors(const char *errors)
{
	REQUIRE(errors && *errors);
	for (const char *line = errors; *line; line = strchr(line, '\n') + 1) {
		REQUIRE(strchr(line, '\n'));
		REQUIRE(strncmp(line, FILE_NAME ":", strlen(FILE_NAME ":")) == 0);
		REQUIRE(line[strlen(FILE_NAME ":")] != ' ' || strstr(line, "mistakes are shown"));
	}
}

static void check_config(const struct config *config)
{
	struct config *again = NULL;
	char *errors = NULL;

	REQUIRE(config_parse(config->text, FILE_NAME, &again, &errors) == 0);
	REQUIRE(strcmp(again->text, config->text) == 0 && again->charger_count == config->charger_count);
	for (size_t i = 0; i < config->charger_count; i++) {
		struct smbc_charger *charger = NULL;

		REQUIRE(charger_config_same_device(&config->chargers[i], &again->chargers[i]));
		REQUIRE(charger_config_instantiate(&config->chargers[i], &charger) == 0);
		smbc_charger_free(charger);
	}
	config_free(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* An @include would read this machine's files. */
	if (memchr(data, '@', size))
		return 0;

	char *text = fuzz_string(data, size);
	char *errors = NULL;
	struct config *config = NULL;

	if (config_parse(text, FILE_NAME, &config, &errors) < 0)
		check_errors(errors);
	else
		check_config(config);
	config_free(config);
	free(errors);
	free(text);
	return 0;
}
