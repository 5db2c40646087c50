#include "outputs/nut/folders.h"

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "util/macros.h"
#include "util/text.h"

#define MAX_CONFIG_SIZE ((size_t)1 << 20)
#define DISTRIBUTION_STATE "/run/nut"
#define UPSTREAM_STATE "/var/state/ups"

static const struct layout {
	const char *config;
	const char *state; /* if that is missing, the other of the two is tried */
	const char *pid;   /* where it is not the state folder */
} layouts[] = {
	{ "/etc/nut", DISTRIBUTION_STATE, NULL },       /* Debian */
	{ "/etc/ups", DISTRIBUTION_STATE, NULL },       /* Fedora and RHEL */
	{ "/usr/local/ups/etc", UPSTREAM_STATE, NULL }, /* NUT's own default */
	{ "/usr/local/etc/nut", UPSTREAM_STATE, NULL }, /* with --prefix=/usr/local, from 2.8.5 */
	{ "/usr/local/etc", UPSTREAM_STATE, NULL },     /* and before */
	{ "/etc", UPSTREAM_STATE, "/var/run/upsd" },    /* Buildroot */
};

/* To NUT, an empty variable is an unset one. */
static const char *variable(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

/* If the line is "KEY = VALUE" or "KEY VALUE" with an absolute path, which may be quoted, copies that. */
static void take_path(const char *line, const char *key, char path[PATH_MAX])
{
	const char *value;
	bool quoted;

	if (strncasecmp(line, key, strlen(key)) != 0)
		return;
	value = line + strlen(key) + strspn(line + strlen(key), " \t=");
	quoted = *value == '"';
	value += quoted;
	if (*value == '/')
		snprintf(path, PATH_MAX, "%.*s", (int)strcspn(value, quoted ? "\"" : " \t#"), value);
}

/* Takes the state path and the section's port from a file. Returns whether it has the section. */
static int read_file(const char *folder, const char *name, const char *section, struct nut_folders *found)
{
	size_t length = strlen(section);
	CLEANUP(freep) char *text = NULL;
	char path[PATH_MAX], *rest;
	struct text_error unread;
	bool global = true, ours = false, has_section = false;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	int r = text_read_file(path, MAX_CONFIG_SIZE, &text, &unread);
	if (r < 0) {
		snprintf(found->problem, sizeof(found->problem), "%s: %s", path, unread.why);
		return r;
	}
	for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
		line += strspn(line, " \t");
		if (*line == '[') {
			global = false;
			ours = strncmp(line + 1, section, length) == 0 && line[1 + length] == ']';
			has_section |= ours;
		} else if (global) {
			take_path(line, "statepath", found->state);
		} else if (ours) {
			take_path(line, "port", found->port);
		}
	}
	return has_section;
}

static bool use_if_there(const char *root, const char *folder, char ret[PATH_MAX])
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s%s", root, folder);
	if (access(path, F_OK) < 0)
		return false;
	memcpy(ret, path, sizeof(path));
	return true;
}

/* In NUT's order: the environment, ups.conf, for upsd alone upsd.conf, and then what it was built with. */
static void settle(const char *root, const char *config, const struct layout *layout,
		   struct nut_folders *found)
{
	const char *state = variable("NUT_STATEPATH"), *pid = variable("NUT_ALTPIDPATH");

	if (state)
		snprintf(found->state, PATH_MAX, "%s", state);
	snprintf(found->pid, PATH_MAX, "%s", pid ? pid : found->state);
	if (!found->state[0])
		read_file(config, "upsd.conf", "", found);

	char usual[PATH_MAX] = "";

	if (!use_if_there(root, layout->state, usual) && !use_if_there(root, DISTRIBUTION_STATE, usual))
		use_if_there(root, UPSTREAM_STATE, usual);
	if (!found->state[0])
		snprintf(found->state, PATH_MAX, "%s", usual[0] ? usual : layout->state);
	if (!found->pid[0] && !(layout->pid && use_if_there(root, layout->pid, found->pid)))
		snprintf(found->pid, PATH_MAX, "%s", usual[0] ? usual : found->state);
}

static int read_given(const char *root, const char *config, const char *section, struct nut_folders *ret)
{
	const struct layout *layout = layouts;
	int r = read_file(config, "ups.conf", section, ret);

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++)
		if (strcmp(config, layouts[i].config) == 0)
			layout = &layouts[i];
	if (r >= 0)
		settle(root, config, layout, ret);
	return r < 0 ? r : 0;
}

int nut_find_folders(const char *root, const char *section, struct nut_folders *ret)
{
	char config[PATH_MAX], problem[sizeof(ret->problem)];
	const char *given = variable("NUT_CONFPATH");
	int failure = -ENOENT;

	*ret = (struct nut_folders){ 0 };
	if (given)
		return read_given(root, given, section, ret);

	snprintf(problem, sizeof(problem),
		 "no ups.conf in NUT's usual folders has the section [%s]; set NUT_CONFPATH to its folder",
		 section);
	for (const struct layout *layout = layouts; layout < layouts + ARRAY_SIZE(layouts); layout++) {
		snprintf(config, sizeof(config), "%s%s", root, layout->config);
		int r = read_file(config, "ups.conf", section, ret);

		if (r > 0) {
			settle(root, config, layout, ret);
			return 0;
		}
		if (r < 0 && r != -ENOENT && failure == -ENOENT) {
			failure = r;
			memcpy(problem, ret->problem, sizeof(problem));
		}
		*ret = (struct nut_folders){ 0 };
	}
	memcpy(ret->problem, problem, sizeof(problem));
	return failure;
}
