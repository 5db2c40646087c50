/* The launcher finds NUT's folders as each distribution lays them out. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "folder.h"
#include "outputs/nut/folders.h"
#include "util/macros.h"

#define SECTION "[ups]\n\tdriver = smbcharger\n\tport = auto\n"

static struct nut_folders found;

static void make_folders(const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s%s/", folder, name);
	for (char *slash = strchr(path + strlen(folder) + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		(void)mkdir(path, 0755);
		*slash = '/';
	}
}

static void write_file(const char *place, const char *name, const char *text)
{
	char path[PATH_MAX];

	make_folders(place);
	snprintf(path, sizeof(path), "%s%s/%s", folder, place, name);
	FILE *file = fopen(path, "we");
	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

static const char *below_root(const char *path)
{
	return strncmp(path, folder, strlen(folder)) == 0 ? path + strlen(folder) : path;
}

static void assert_folders(const char *state, const char *pid)
{
	assert_int_equal(nut_find_folders(folder, "ups", &found), 0);
	assert_string_equal(below_root(found.state), state);
	assert_string_equal(below_root(found.pid), pid);
}

static void each_layout_is_found_beside_the_leftovers_of_the_others(void **state)
{
	static const struct {
		const char *config, *state, *pid;
	} layouts[] = {
		{ "/etc/nut", "/run/nut", "/run/nut" },
		{ "/etc/ups", "/run/nut", "/run/nut" },
		{ "/usr/local/ups/etc", "/var/state/ups", "/var/state/ups" },
		{ "/usr/local/etc/nut", "/var/state/ups", "/var/state/ups" },
		{ "/usr/local/etc", "/var/state/ups", "/var/state/ups" },
		{ "/etc", "/var/state/ups", "/var/run/upsd" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		make_folders(layouts[i].state);
		make_folders(layouts[i].pid);
		write_file(layouts[i].config, "ups.conf", SECTION);
		assert_folders(layouts[i].state, layouts[i].pid);
		assert_string_equal(found.port, "");
		write_file(layouts[i].config, "ups.conf", "statepath = /other\n[ups2]\nport = /dev/ttyS0\n");
	}
	assert_int_equal(nut_find_folders(folder, "ups", &found), -ENOENT);
	assert_non_null(strstr(found.problem, "set NUT_CONFPATH"));
}

static void what_is_configured_goes_before_the_usual(void **state)
{
	make_folders("/var/state/ups");
	write_file("/etc/nut", "ups.conf", SECTION);
	assert_folders("/var/state/ups", "/var/state/ups");

	/* upsdrvctl does not read upsd.conf. */
	write_file("/etc/nut", "upsd.conf", "# STATEPATH /no\nSTATEPATH /upsd\n");
	assert_folders("/upsd", "/var/state/ups");
	write_file("/etc/nut", "ups.conf", "STATEPATH = \"/for all\"\n[ups]\nport = /run/ours # a comment\n");
	setenv("NUT_STATEPATH", "", 1);
	assert_folders("/for all", "/for all");
	assert_string_equal(found.port, "/run/ours");
	setenv("NUT_STATEPATH", "/state", 1);
	assert_folders("/state", "/state");
	setenv("NUT_ALTPIDPATH", "/pids", 1);
	assert_folders("/state", "/pids");

	setenv("NUT_CONFPATH", folder, 1);
	assert_int_equal(nut_find_folders(folder, "ups", &found), -ENOENT);
	assert_non_null(strstr(found.problem, folder_path("ups.conf")));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_FOLDER(each_layout_is_found_beside_the_leftovers_of_the_others),
		IN_FOLDER(what_is_configured_goes_before_the_usual),
	};

	unsetenv("NUT_CONFPATH");
	unsetenv("NUT_STATEPATH");
	unsetenv("NUT_ALTPIDPATH");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
