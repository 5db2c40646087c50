/* Registers and frames that were captured from real packs. They are kept outside the project. */
#include <glob.h>
#include <jansson.h>
#include <stdio.h>
#include <unistd.h>

#include "rig.h"

#define EXIT_SKIP 77

static enum smbc_reading find_reading(const char *key)
{
	for (enum smbc_reading i = 0; i < smbc_reading_count(); i++)
		if (smbc_reading_traits(i) & SMBC_READING_OF_BATTERY && strcmp(smbc_reading_key(i), key) == 0)
			return i;
	fail_msg("no reading is called %s", key);
	return 0;
}

static bool matches(enum smbc_reading which, const json_t *expected)
{
	if (json_is_string(expected)) {
		const char *text = smbc_sample_text(rig.sample, which);
		const char *name = json_string_value(expected);
		size_t length = strlen(name);

		while (length > 0 && name[length - 1] == ' ')
			length--;
		return text && strlen(text) == length && strncmp(text, name, length) == 0;
	}
	if (smbc_reading_unit(which) != SMBC_UNIT_MILLICELSIUS)
		return reading(which) == json_integer_value(expected);

	double error = (double)reading(which) / 1000 - json_number_value(expected);
	return error > -0.1001 && error < 0.1001;
}

static void check_pack(const char *path)
{
	json_t *pack = json_load_file(path, JSON_ALLOW_NUL, NULL);
	const char *key;
	json_t *expected;

	assert_non_null(pack);
	assert_int_equal(reading(SMBC_READING_ANSWERING), 1);
	json_object_foreach(json_object_get(pack, "expect"), key, expected)
		if (!matches(find_reading(key), expected))
			fail_msg("%s: wrong %s", path, key);
	json_decref(pack);
}

static void real_packs_give_their_values(void **state)
{
	static const char *const adapters[] = { "plain", "i801", "piix4", "bcm2835" };
	glob_t files;

	assert_int_equal(glob("packs/*.json", 0, NULL, &files), 0);
	for (size_t i = 0; i < files.gl_pathc * ARRAY_SIZE(adapters); i++) {
		const char *path = files.gl_pathv[i / ARRAY_SIZE(adapters)];

		rig_start("");
		order("add bus 1 adapter=%s; add charger main; add pack main file=\"%s\"",
		      adapters[i % ARRAY_SIZE(adapters)], path);
		for (int poll = 0; poll < 15; poll++) {
			next_poll();
			check_pack(path);
		}
	}
	print_message("%zu packs\n", files.gl_pathc);
	globfree(&files);
}

static void any_real_pack_may_replace_any_other(void **state)
{
	glob_t files;

	assert_int_equal(glob("packs/*.json", 0, NULL, &files), 0);
	rig_start(SIM_DEFAULT_WORLD);
	for (size_t i = 0; i < files.gl_pathc * files.gl_pathc; i++) {
		const char *pair[] = { files.gl_pathv[i / files.gl_pathc],
				       files.gl_pathv[i % files.gl_pathc] };

		for (size_t j = 0; j < ARRAY_SIZE(pair); j++) {
			order("pack main remove file=\"%s\" insert", pair[j]);
			next_poll();
			check_pack(pair[j]);
		}
	}
	globfree(&files);
}

static void captured_frames_get_the_right_verdict(void **state)
{
	json_t *file = json_load_file("pec-frames.json", 0, NULL);
	unsigned verdicts[2] = { 0 };
	size_t index;
	json_t *frame;

	json_array_foreach(json_object_get(file, "frames"), index, frame) {
		uint8_t pec = 0;

		for (const char *hex = json_string_value(json_object_get(frame, "wire")); *hex; hex += 2) {
			uint8_t byte = strtoul((char[]){ hex[0], hex[1], '\0' }, NULL, 16);

			pec = smbc_pec(pec, &byte, 1);
		}

		bool valid = pec == strtoul(json_string_value(json_object_get(frame, "pec")), NULL, 16);
		assert_int_equal(valid, json_is_true(json_object_get(frame, "valid")));
		verdicts[valid]++;
	}
	json_decref(file);
	assert_true(verdicts[false] > 0 && verdicts[true] > 0);
}

static void a_real_bq25710_gives_its_input_and_setpoint(void **state)
{
	json_t *file = json_load_file("bq25710-rrc2040.json", 0, NULL);
	const char *command;
	json_t *word;

	assert_non_null(file);
	rig_start_model("bq25710", "add bus 1; add charger main model=bq25710");
	/* The two registers that start the ADC are left to the model. */
	json_object_foreach(json_object_get(file, "words"), command, word)
		if (strcmp(command, "0x35") != 0 && strcmp(command, "0x30") != 0)
			order("fault value value=%d register=%s only=reads", (int)json_integer_value(word),
			      command);
	json_decref(file);

	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), 1);
	assert_int_equal(reading(SMBC_READING_INPUT_VOLTAGE_MV), 5120);
	assert_int_equal(reading(SMBC_READING_SETPOINT_VOLTAGE_MV), 12592);
	assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), 0);
	assert_null(smbc_sample_flag_at(rig.sample, 0));
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(real_packs_give_their_values),
		RIG_TEST(any_real_pack_may_replace_any_other),
		RIG_TEST(a_real_bq25710_gives_its_input_and_setpoint),
		cmocka_unit_test(captured_frames_get_the_right_verdict),
	};

	if (argc != 2 || chdir(argv[1]) < 0) {
		puts("skipped: the folder of real data is not there");
		return EXIT_SKIP;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
