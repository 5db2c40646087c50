/* Every model and gauge has all of its parts, or a stated reason to lack one. Runs in the source tree. */
#include <glob.h>
#include <stdio.h>

#include "core/charger.h"
#include "rig.h"

static const struct {
	const char *name, *part, *reason;
} exemptions[] = {
	{ "pmm240", "map", "it has nothing to read" },
	{ "none", "map", "it is no chip" },
	{ "none", "probe", "it is no chip" },
	{ "bq40z50", "probe", "its type takes a write, so detect reports a standard pack" },
};

/* One of the files must have the text. In both, NAME stands for the model's. */
static const struct {
	const char *part, *files, *text;
} parts[] = {
	{ "world", "sim/worlds/NAME.world", "add " },
	{ "example", "conf/examples/NAME.conf", "model = \"NAME\"" },
	{ "page", "docs/devices/*.md", "model = \"NAME\"" },
	{ "scenario", "tests/scenario/test-models.c", ".model = \"NAME\"" },
	{ "place in the search", "tests/search/draw-m*.c", "\"NAME\"," },
};

static const char *fill_in(const char *pattern, const char *name, char buffer[256])
{
	const char *place = strstr(pattern, "NAME");

	if (!place)
		return pattern;
	snprintf(buffer, 256, "%.*s%s%s", (int)(place - pattern), pattern, name, place + strlen("NAME"));
	return buffer;
}

static bool any_file_has(const char *files, const char *wanted)
{
	glob_t matches = { 0 };
	bool found = false;

	glob(files, 0, NULL, &matches);
	for (size_t i = 0; !found && i < matches.gl_pathc; i++) {
		FILE *file = fopen(matches.gl_pathv[i], "re");
		char *text = NULL;
		size_t size = 0;

		assert_non_null(file);
		found = getdelim(&text, &size, '\0', file) > 0 && strstr(text, wanted);
		fclose(file);
		free(text);
	}
	globfree(&matches);
	return found;
}

/* Returns 1 for a part that is missing, or that is there although it is excused. */
static unsigned judge(const char *name, const char *part, bool present)
{
	const char *reason = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(exemptions); i++)
		if (strcmp(exemptions[i].name, name) == 0 && strcmp(exemptions[i].part, part) == 0)
			reason = exemptions[i].reason;
	if (present && reason)
		print_error("%s has a %s, so drop the exemption that %s\n", name, part, reason);
	if (!present && !reason)
		print_error("%s has no %s, and no exemption\n", name, part);
	return present == (reason != NULL);
}

static void every_model_is_complete(void **state)
{
	const struct smbc_model *model;
	unsigned faults = 0;

	assert_non_null(smbc_model_at(0));
	for (size_t i = 0; (model = smbc_model_at(i)); i++) {
		assert_ptr_equal(smbc_model_find(model->name), model);
		faults += judge(model->name, "probe", model->probe.fits);
		faults += judge(model->name, "map", model->map || model->dump);
		for (size_t k = 0; k < ARRAY_SIZE(parts); k++) {
			char files[256], text[256];

			faults += judge(model->name, parts[k].part,
					any_file_has(fill_in(parts[k].files, model->name, files),
						     fill_in(parts[k].text, model->name, text)));
		}
	}
	assert_int_equal(faults, 0);
}

static void every_gauge_is_complete(void **state)
{
	const struct gauge *gauge;
	unsigned faults = 0;

	assert_non_null(gauge_at(0));
	for (size_t i = 0; (gauge = gauge_at(i)); i++)
		faults += judge(gauge->name, "probe", gauge->probe.fits) +
			  judge(gauge->name, "map", gauge->maps[0]);
	assert_int_equal(faults, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_model_is_complete),
		cmocka_unit_test(every_gauge_is_complete),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
