/* Asks the records as a client would, and waits for the answer. Each gives the list, as a new reference. */
#pragma once

#include "records/records.h"
#include "service/service.h"

json_t *query_events(struct journal *log);
json_t *query_packs(struct service *service);
json_t *query_outages(struct service *service);
json_t *query_history(struct service *service, unsigned days);

/* For a query that has been asked. Aborts unless its result is the members of a JSON object. */
json_t *query_await(struct journal_query *query, const char *key);
