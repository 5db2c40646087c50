/* Whatever a peer sends and a pack calls itself, upsd gets only whole lines of the protocol. */
#include "fuzz.h"
#include "outputs/nut/protocol.h"

static enum nut_result on_command(void *context, const char *name, const char *argument)
{
	REQUIRE(strlen(name) + (argument ? strlen(argument) : 0) < NUT_LINE_SIZE);
	return NUT_DONE;
}

static enum nut_result on_set(void *context, const char *name)
{
	return on_command(context, name, NULL);
}

static void check_line(const char *line)
{
	static const char *const starts[] = { "SETINFO ups.", "ADDCMD test", "DATAOK",    "DUMPDONE",
					      "PONG",         "OK Goodbye",  "TRACKING ", "PID " };
	size_t quotes = 0, matches = 0;

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++)
		matches += strncmp(line, starts[i], strlen(starts[i])) == 0;
	REQUIRE(matches == 1);
	for (const char *c = line; *c; c++) {
		REQUIRE(*c >= ' ' && *c <= '~' && *c != '#');
		quotes += *c == '"';
		if (*c == '\\')
			REQUIRE(*++c);
	}
	REQUIRE(quotes == 0 || (quotes == 2 && line[strlen(line) - 1] == '"'));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct nut_handlers handlers = { on_command, on_set, NULL };
	struct nut_table table = { .commands = { "test" }, .command_count = 1 };
	CLEANUP(freep) char *model = fuzz_string(data, size);
	CLEANUP(freep) char *text = NULL;
	struct nut_session session = { 0 };
	size_t length = 0;
	FILE *out = open_memstream(&text, &length);
	char *rest;

	REQUIRE(out);
	nut_put(&table, "ups.model", "%s", model);
	nut_put(&table, "ups.status", "OL");
	nut_feed(&session, &table, &handlers, (const char *)data, size, out);
	REQUIRE(fclose(out) == 0);

	REQUIRE(length == strlen(text) && (length == 0 || text[length - 1] == '\n'));
	for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		check_line(line);
	return 0;
}
