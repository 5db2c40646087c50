#include "outputs/nut/protocol.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#define MAX_WORDS 5
#define MAX_TRACKING_ID 64

void nut_put(struct nut_table *table, const char *name, const char *format, ...)
{
	struct nut_variable *variable = &table->variables[table->variable_count];
	va_list arguments;

	if (table->variable_count == NUT_MAX_VARIABLES)
		return;
	va_start(arguments, format);
	vsnprintf(variable->value, sizeof(variable->value), format, arguments);
	va_end(arguments);

	for (char *c = variable->value; *c; c++)
		if (*c < ' ' || *c > '~')
			*c = '?';
	variable->name = name;
	table->variable_count += variable->value[0] != '\0';
}

const struct nut_variable *nut_find(const struct nut_table *table, const char *name)
{
	for (size_t i = 0; i < table->variable_count; i++)
		if (strcmp(table->variables[i].name, name) == 0)
			return &table->variables[i];
	return NULL;
}

static bool has_command(const struct nut_table *table, const char *name)
{
	for (size_t i = 0; i < table->command_count; i++)
		if (strcmp(table->commands[i], name) == 0)
			return true;
	return false;
}

static void write_variable(FILE *out, const struct nut_variable *variable)
{
	if (!variable)
		return;
	fprintf(out, "SETINFO %s \"", variable->name);
	for (const char *c = variable->value; *c; c++) {
		/* upsd takes a bare # for a comment even between quotes, and loses the lines behind it. */
		if (strchr("\"\\#", *c))
			fputc('\\', out);
		fputc(*c, out);
	}
	fputs("\"\n", out);
}

static void write_differences(FILE *out, const struct nut_table *from, const struct nut_table *to)
{
	for (size_t i = 0; i < from->variable_count; i++)
		if (!nut_find(to, from->variables[i].name))
			fprintf(out, "DELINFO %s\n", from->variables[i].name);
	for (size_t i = 0; i < from->command_count; i++)
		if (!has_command(to, from->commands[i]))
			fprintf(out, "DELCMD %s\n", from->commands[i]);
	for (size_t i = 0; i < to->command_count; i++)
		if (!has_command(from, to->commands[i]))
			fprintf(out, "ADDCMD %s\n", to->commands[i]);
	for (size_t i = 0; i < to->variable_count; i++) {
		const struct nut_variable *old = nut_find(from, to->variables[i].name);

		if (!old || strcmp(old->value, to->variables[i].value) != 0)
			write_variable(out, &to->variables[i]);
	}
}

static void write_freshness(FILE *out, const struct nut_table *table)
{
	fputs(table->stale ? "DATASTALE\n" : "DATAOK\n", out);
}

void nut_write_changes(FILE *out, const struct nut_table *from, const struct nut_table *to)
{
	write_differences(out, from, to);
	if (from->stale != to->stale)
		write_freshness(out, to);
}

/* Splits in place, with quotes and backslashes as NUT writes them. Gives 0 for a malformed line. */
static size_t split(char *line, char *words[MAX_WORDS])
{
	size_t count = 0;

	for (char *from = line + strspn(line, " \t\r"); *from; from += strspn(from, " \t\r")) {
		bool quoted = false;
		char *to = from;

		if (count == MAX_WORDS)
			return 0;
		words[count++] = to;
		for (; *from && (quoted || !strchr(" \t\r", *from)); from++) {
			if (*from == '"')
				quoted = !quoted;
			else if (*from == '\\' && from[1])
				*to++ = *++from;
			else
				*to++ = *from;
		}
		if (quoted)
			return 0;
		from += *from != '\0';
		*to = '\0';
	}
	return count;
}

static bool is_tracking_id(const char *text)
{
	size_t length = strspn(text, "-0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");

	return length > 0 && length <= MAX_TRACKING_ID && !text[length];
}

static void carry_out(const struct nut_handlers *handlers, char **words, size_t count, FILE *out)
{
	const char *id = NULL;
	enum nut_result result;

	if (count >= 4 && strcmp(words[count - 2], "TRACKING") == 0) {
		id = words[count - 1];
		count -= 2;
	}
	if (count > 3 || (id && !is_tracking_id(id)))
		return;
	if (strcmp(words[0], "SET") == 0)
		result = handlers->set(handlers->context, words[1]);
	else
		result = handlers->command(handlers->context, words[1], count == 3 ? words[2] : NULL);
	if (id)
		fprintf(out, "TRACKING %s %d\n", id, result);
}

static void dump(struct nut_session *session, const struct nut_table *table, const char *only, FILE *out)
{
	static const struct nut_table nothing;

	if (only)
		write_variable(out, nut_find(table, only));
	else
		write_differences(out, &nothing, table);
	session->dumped |= !only;
	/* upsd keeps the old flag across a reconnect. */
	write_freshness(out, table);
	fputs("DUMPDONE\n", out);
}

static int answer_line(struct nut_session *session, const struct nut_table *table,
		       const struct nut_handlers *handlers, FILE *out)
{
	char *words[MAX_WORDS];
	size_t count = split(session->line, words);
	const char *verb = count > 0 ? words[0] : "";

	if (strcmp(verb, "PING") == 0) {
		fputs("PONG\n", out);
	} else if (strcmp(verb, "DUMPALL") == 0) {
		dump(session, table, NULL, out);
	} else if (strcmp(verb, "DUMPSTATUS") == 0) {
		dump(session, table, "ups.status", out);
	} else if (count == 2 && strcmp(verb, "DUMPVALUE") == 0) {
		dump(session, table, words[1], out);
	} else if (strcmp(verb, "GETPID") == 0) {
		fprintf(out, "PID %ld\n", (long)getpid());
	} else if (strcmp(verb, "NOBROADCAST") == 0) {
		session->muted = true;
	} else if (strcmp(verb, "BROADCAST") == 0) {
		session->muted = count > 1 && strcmp(words[1], "0") == 0;
	} else if (count > 1 && (strcmp(verb, "INSTCMD") == 0 || strcmp(verb, "SET") == 0)) {
		carry_out(handlers, words, count, out);
	} else if (strcmp(verb, "LOGOUT") == 0) {
		fputs("OK Goodbye\n", out);
		return -ESHUTDOWN;
	}
	/* Any other verb may be a newer NUT's. */
	return 0;
}

bool nut_holds_command(const struct nut_session *session)
{
	char line[NUT_LINE_SIZE], *words[MAX_WORDS];

	snprintf(line, sizeof(line), "%.*s", (int)session->used, session->line);
	return split(line, words) > 1 && strcmp(words[0], "INSTCMD") == 0;
}

int nut_feed(struct nut_session *session, const struct nut_table *table, const struct nut_handlers *handlers,
	     const char *bytes, size_t size, FILE *out)
{
	int r = 0;

	for (size_t i = 0; i < size && r == 0; i++) {
		if (bytes[i] != '\n') {
			if (session->used + 1 == sizeof(session->line))
				return -EMSGSIZE;
			session->line[session->used++] = bytes[i];
			continue;
		}
		session->line[session->used] = '\0';
		/* What stands before a NUL must not pass for the whole line. */
		if (strlen(session->line) == session->used)
			r = answer_line(session, table, handlers, out);
		session->used = 0;
	}
	return r;
}
