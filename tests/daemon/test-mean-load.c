/* The load by which the runtime is told. With a folder as its argument, on the discharges measured there. */
#include <math.h>
#include <unistd.h>

#include "base/values.h"
#include "folder.h"
#include "policy/sense/mean_load.h"

#define HOURS_LEFT_US (3 * USEC_PER_HOUR)
#define MAX_ROWS 1000
#define SKIPPED 77

static struct mean_load load;
static int64_t now_us;
static const char *data_folder;

static void carry(int64_t load_mw, int seconds, int64_t runtime_us)
{
	for (int i = 0; i < seconds; i++)
		mean_load_add(&load, load_mw, runtime_us, now_us += USEC_PER_SEC);
}

static int wander(void **state)
{
	load = (struct mean_load){ 0 };
	for (int i = 0; i < 20; i++) {
		carry(11000, 30, HOURS_LEFT_US);
		carry(9000, 30, HOURS_LEFT_US);
	}
	return 0;
}

static void a_wandering_load_counts_as_its_mean(void **state)
{
	assert_in_range(load.mw, 9900, 10100);
}

static void a_step_up_counts_at_once_and_for_good(void **state)
{
	carry(12500, 1, HOURS_LEFT_US);
	assert_int_equal(load.mw, 12500);
	for (int minute = 0; minute < 30; minute++) {
		carry(30000, 60, HOURS_LEFT_US);
		assert_int_equal(load.mw, 30000);
	}
}

static void near_the_end_only_the_present_load_counts(void **state)
{
	carry(11500, 1, 7 * USEC_PER_MINUTE);
	assert_int_equal(load.mw, 11500);
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count)
{
	qsort(values, count, sizeof(*values), compare);
	return values[count / 2];
}

struct row {
	double second, mv, ma, mah;
};

static size_t read_discharge(int number, struct row *rows)
{
	char text[4096];
	size_t count = 0;
	FILE *file;

	SET_TEXT(text, "%s/discharge-mac-%d.csv", data_folder, number);
	file = fopen(text, "r");
	if (!file)
		return 0;
	while (count < MAX_ROWS && fgets(text, sizeof(text), file)) {
		struct row *row = &rows[count];

		/* NOLINTNEXTLINE(cert-err34-c): the heading is what does not convert */
		count += sscanf(text, "%lf,%lf,%lf,%lf", &row->second, &row->mv, &row->ma, &row->mah) == 4;
	}
	fclose(file);
	return count;
}

/* None runs to empty, so what is foretold is the time until its last row. */
static void real_discharges_are_foretold_within_a_tenth(void **state)
{
	static double errors[3 * MAX_ROWS], present_errors[3 * MAX_ROWS];
	static struct row rows[MAX_ROWS];
	size_t total = 0;

	for (int number = 1; number <= 3; number++) {
		size_t count = read_discharge(number, rows), first = total;
		double mwh_left[MAX_ROWS] = { 0 };

		assert_true(count > 100);
		for (size_t i = count - 1; i-- > 0;)
			mwh_left[i] = mwh_left[i + 1] + (rows[i].mah - rows[i + 1].mah) * rows[i].mv / 1000;
		load = (struct mean_load){ 0 };
		for (size_t i = 0; i + 1 < count; i++, total++) {
			double mw = -rows[i].mv * rows[i].ma / 1000,
			       true_s = rows[count - 1].second - rows[i].second;

			mean_load_add(&load, (int64_t)mw,
				      (int64_t)(rows[i].mah / -rows[i].ma * 3600) * USEC_PER_SEC,
				      (int64_t)rows[i].second * USEC_PER_SEC);
			errors[total] = 100 * fabs(mwh_left[i] / (double)load.mw * 3600 / true_s - 1);
			present_errors[total] = 100 * fabs(mwh_left[i] / mw * 3600 / true_s - 1);
		}
		print_message("Discharge %d: %.1f %%\n", number, median(errors + first, total - first));
	}
	print_message("All: %.1f %%; by the present load %.1f %%\n", median(errors, total),
		      median(present_errors, total));
	assert_true(median(errors, total) <= 10);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest real[] = { cmocka_unit_test(real_discharges_are_foretold_within_a_tenth) };
	const struct CMUnitTest made_up[] = {
		cmocka_unit_test_setup(a_wandering_load_counts_as_its_mean, wander),
		cmocka_unit_test_setup(a_step_up_counts_at_once_and_for_good, wander),
		cmocka_unit_test_setup(near_the_end_only_the_present_load_counts, wander),
	};

	data_folder = argv[1];
	if (argc > 1 && access(data_folder, F_OK) < 0)
		return SKIPPED;
	return argc > 1 ? cmocka_run_group_tests(real, NULL, NULL)
			: cmocka_run_group_tests(made_up, NULL, NULL);
}
