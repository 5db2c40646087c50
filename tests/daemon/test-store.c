/* What the store makes of damaged, missing and unwritable files, on real ones. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "folder.h"
#include "state/store.h"

#define BOTH_MARKS (STORE_MARK_SHIPPING | STORE_MARK_TRIAL)

static char runtime_dir[PATH_MAX];
static struct store store;
static struct saved saved;

static void start(void)
{
	saved_done(&saved);
	store = (struct store){ .state_dir = folder, .runtime_dir = runtime_dir };
	store_load(&store, &saved);
}

static void save(void)
{
	saved.changed = true;
	store_flush(&store, &saved, INT64_MAX);
}

static void recover(void)
{
	start();
	store.passes_damage_on = true;
	save();
}

static void reboot(void)
{
	static const char *const names[] = { "runtime.json", RUNNING_CONFIG_FILE, "untold-loss",
					     "untold-repair" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		assert_int_equal(file_remove(runtime_dir, names[i]), 0);
}

static void damage(const char *name)
{
	assert_int_equal(truncate(folder_path(name), 40), 0);
}

/* A folder in the place of the temporary file fails each save, and lets empty files be made. */
static void fill_disk(void)
{
	assert_int_equal(mkdir(folder_path(".state.json.new"), 0755), 0);
}

static void free_disk(void)
{
	assert_int_equal(rmdir(folder_path(".state.json.new")), 0);
}

static bool remembers(void)
{
	return saved.charger_count == 1 && saved.chargers[0]->stopped;
}

static int run_once(void **state)
{
	int r = folder_make(state);

	SET_TEXT(runtime_dir, "%s", folder_path("run"));
	saved_init(&saved);
	start();
	saved_charger(&saved, "main", "pmm35")->stopped = true;
	saved.outage_since_us = clock_now_us();
	save();
	return r;
}

static int clean_up(void **state)
{
	saved_done(&saved);
	return folder_remove(state);
}

static void the_runtime_copy_makes_up_for_damage_and_the_daemon_tells_once(void **state)
{
	damage("state.json");
	recover();
	recover();
	start();
	assert_true(remembers());
	assert_false(store.state_lost);
	assert_non_null(strstr(store.damage, "state.json.damaged; nothing was lost"));
	store_flush(&store, &saved, INT64_MAX);
	reboot();
	start();
	assert_true(remembers());
	assert_string_equal(store.damage, "");
}

static void a_missing_file_is_written_again(void **state)
{
	assert_int_equal(unlink(folder_path("state.json")), 0);
	start();
	store_flush(&store, &saved, INT64_MAX);
	reboot();
	start();
	assert_true(remembers());
}

static void a_loss_outlasts_recover_and_a_reboot_and_is_told_once(void **state)
{
	reboot();
	damage("state.json");
	recover();
	start();
	assert_true(store.state_lost);
	reboot();
	start();
	assert_true(store.state_lost);
	assert_non_null(strstr(store.damage, "repeat any"));
	store_flush(&store, &saved, INT64_MAX);
	start();
	assert_false(store.state_lost);
	assert_string_equal(store.damage, "");
}

static void on_a_full_disk_a_loss_is_told_once_in_each_boot(void **state)
{
	reboot();
	damage("state.json");
	fill_disk();
	recover();
	start();
	assert_true(store.state_lost);
	save();
	start();
	assert_false(store.state_lost);
	reboot();
	start();
	assert_true(store.state_lost);
}

static void an_empty_note_still_tells_of_a_loss(void **state)
{
	assert_int_equal(file_mark(folder, "untold-loss"), 0);
	start();
	assert_true(store.state_lost);
	assert_non_null(strstr(store.damage, "state.json was damaged; repeat any"));
}

static void the_lasting_file_makes_up_for_a_damaged_runtime_copy(void **state)
{
	damage("run/runtime.json");
	start();
	assert_true(remembers());
	assert_true(known(saved.outage_since_us));
	assert_false(store.new_boot);
}

static void a_boot_is_new_when_neither_runtime_file_is_there(void **state)
{
	start();
	assert_false(store.new_boot);
	reboot();
	start();
	assert_true(store.new_boot);
	assert_false(known(saved.outage_since_us));
	folder_write("run/" RUNNING_CONFIG_FILE, "", 0);
	start();
	assert_false(store.new_boot);
}

static void marks_stand_in_for_what_a_full_disk_refused(void **state)
{
	store.marks_wanted = BOTH_MARKS;
	save();
	assert_null(folder_read("unsaved-shipping"));

	fill_disk();
	save();
	start();
	assert_int_equal(store.marks_found, 0);
	reboot();
	start();
	assert_int_equal(store.marks_found, BOTH_MARKS);

	store.marks_wanted = BOTH_MARKS;
	store_flush(&store, &saved, INT64_MAX);
	assert_string_equal(folder_read("unsaved-trial"), "");
	store.marks_wanted = STORE_MARK_SHIPPING;
	store_flush(&store, &saved, INT64_MAX);
	assert_null(folder_read("unsaved-trial"));
	assert_string_equal(folder_read("unsaved-shipping"), "");

	free_disk();
	save();
	assert_null(folder_read("unsaved-shipping"));
}

static void the_last_act_leaves_a_newer_runtime_copy_newer(void **state)
{
	fill_disk();
	saved.chargers[0]->stopped = false;
	save();
	saved_done(&saved);
	store = (struct store){ .runtime_dir = runtime_dir };
	store_load(&store, &saved);
	save();
	start();
	assert_false(remembers());
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, run_once, clean_up)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_runtime_copy_makes_up_for_damage_and_the_daemon_tells_once),
		TEST(a_missing_file_is_written_again),
		TEST(a_loss_outlasts_recover_and_a_reboot_and_is_told_once),
		TEST(on_a_full_disk_a_loss_is_told_once_in_each_boot),
		TEST(an_empty_note_still_tells_of_a_loss),
		TEST(the_lasting_file_makes_up_for_a_damaged_runtime_copy),
		TEST(a_boot_is_new_when_neither_runtime_file_is_there),
		TEST(the_last_act_leaves_a_newer_runtime_copy_newer),
		TEST(marks_stand_in_for_what_a_full_disk_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
