/* The last self-test, and what was measured of each pack, as JSON. */
#include "format/json.h"

json_t *measurement_json(const struct resistance *measured)
{
	if (!measured || measured->by == MEASURED_NEVER)
		return json_null();
	return json_pack("{s:o, s:s, s:o, s:o, s:o}", "time", json_time(measured->wall_us), "by",
			 measured_by_names[measured->by], "resistance_mohm", json_known(measured->mohm),
			 "sag_mv", json_known(measured->sag_mv), "current_ma",
			 json_known(measured->current_ma));
}

static json_t *bay_test_json(const struct pack_view *pack)
{
	const struct bay_test *test = pack->test;
	const struct resistance *measured = &test->measured;
	bool was_measured = measured->by != MEASURED_NEVER;
	json_t *object = json_object();

	json_put(object, "name", json_string(pack->name));
	json_put(object, "serial", json_known(test->serial));
	json_put(object, "passed",
		 test->finding == FINDING_UNTESTED ? json_null()
						   : json_boolean(test->finding == FINDING_PASSED));
	json_put(object, "finding", json_string(finding_names[test->finding]));
	json_put(object, "by", json_text(was_measured ? measured_by_names[measured->by] : NULL));
	json_put(object, "resistance_mohm", json_known(was_measured ? measured->mohm : UNKNOWN));
	json_put(object, "baseline_mohm", json_known(test->baseline_mohm ? test->baseline_mohm : UNKNOWN));
	json_put(object, "sag_mv", json_known(was_measured ? measured->sag_mv : UNKNOWN));
	json_put(object, "current_ma", json_known(was_measured ? measured->current_ma : UNKNOWN));
	return object;
}

json_t *last_test_json(const struct view *view)
{
	const struct test_record *test = &view->saved->last_test;
	json_t *batteries;

	if (!test->valid)
		return json_null();
	batteries = json_array();
	FOREACH_BAY(view, pack)
		if (pack->test->finding != FINDING_NONE)
			json_array_append_new(batteries, bay_test_json(pack));
	return json_pack("{s:o, s:b, s:o, s:o, s:o, s:o, s:o}", "time", json_time(test->wall_us), "passed",
			 test->passed, "message", json_text(test->message), "sag_mv",
			 json_known(test->sag_mv), "load_mw", json_known(test->load_mw), "runtime_s",
			 json_seconds(test->runtime_us), "batteries", batteries);
}
