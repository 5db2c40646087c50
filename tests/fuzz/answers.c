#include "answers.h"

#include "base/clock.h"
#include "format/json.h"
#include "fuzz.h"
#include "virtual_daemon.h"

/* jansson drops a member that is not UTF-8, and fails to print an object that holds one unchecked. */
static void check_answer(json_t *answer)
{
	CLEANUP(freep) char *text = json_to_text(answer);

	REQUIRE(text);
}

void check_answers(void)
{
	struct service *service = &virtual_daemon.service;
	const struct view *view = &service->view;
	CLEANUP(freep) char *text = status_text(view, clock_now_us(), clock_wall_us());
	json_t *status = json_loads(text, 0, NULL);
	double percent = json_number_value(json_object_get(status, "charge_percent"));

	REQUIRE(status);
	REQUIRE(percent >= 0 && percent <= 100);
	REQUIRE(json_integer_value(json_object_get(status, "runtime_s")) >= 0);
	REQUIRE(json_array_size(json_object_get(status, "chargers")) == view->charger_count);
	check_answer(status);
	FOREACH_CHARGER(view, charger)
		check_answer(settings_json(charger));
	check_answer(charge_timers_json(view));
	check_answer(balance_json(view));
	check_answer(history_json(&service->host.records->history, clock_now_us(), clock_wall_us()));
	check_answer(query_events(&service->event_log));
	check_answer(query_packs(service));
	check_answer(query_outages(service));
	check_answer(query_history(service, 0));
	REQUIRE(!virtual_daemon.service.engine.store.unsaved);
}
