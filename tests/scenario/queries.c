#include "queries.h"

#include "records/history_file.h"
#include "records/pack_answers.h"

json_t *query_await(struct journal_query *query, const char *key)
{
	CLEANUP(json_decrefp) json_t *answer = NULL;
	CLEANUP(freep) char *text = NULL;

	journal_flush(query->journal, INT64_MAX);
	if (query->result && asprintf(&text, "{%s}", (char *)query->result) >= 0)
		answer = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
	if (!json_is_array(json_object_get(answer, key))) {
		fprintf(stderr, "the query of the %s failed with %d: %s\n", key, query->error,
			text ? text : "");
		abort();
	}
	journal_query_done(query);
	return json_incref(json_object_get(answer, key));
}

json_t *query_events(struct journal *log)
{
	struct journal_query query = { 0 };

	event_log_ask(log, &query);
	return query_await(&query, "events");
}

json_t *query_packs(struct service *service)
{
	struct journal_query query = { 0 };

	pack_file_ask_records(&service->host.records->packs.file, &query, &service->view);
	return query_await(&query, "packs");
}

json_t *query_outages(struct service *service)
{
	struct journal_query query = { 0 };

	outage_file_ask(&service->host.records->outages.file, &query,
			service->host.records->outages.on_battery);
	return query_await(&query, "outages");
}

json_t *query_history(struct service *service, unsigned days)
{
	struct journal_query query = { 0 };

	history_file_ask(&service->host.records->history_file, &query, days, clock_wall_us());
	return query_await(&query, "samples");
}
