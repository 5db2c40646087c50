/* The methods that read the records. Errands do that, and the calls wait for them. */
#include <errno.h>

#include "base/clock.h"
#include "format/event_log.h"
#include "outputs/dbus/server.h"
#include "records/history_file.h"
#include "records/pack_answers.h"
#include "records/records.h"

/* For so long after the start, GetHistory waits for the samples from before it. */
#define HISTORY_PATIENCE_US (2 * USEC_PER_SEC)

static struct records *records_of(const struct call *call)
{
	return call->server->host->records;
}

/* A step begins the errand. */
static int await_disk(struct call *call)
{
	output_wake_at(call->server->host, 0);
	return 0;
}

int method_get_history(struct call *call)
{
	struct records *records = records_of(call);
	int64_t until_us = records->started_us + HISTORY_PATIENCE_US;

	if (records->last_day.journal && clock_now_us() < until_us) {
		output_wake_at(call->server->host, until_us);
		return 0;
	}
	return dbus_reply_json(call->message,
			       history_json(&records->history, clock_now_us(), clock_wall_us()));
}

int method_get_long_history(struct call *call)
{
	history_file_ask(&records_of(call)->history_file, &call->queries[0],
			 (unsigned)json_integer_value(json_object_get(call->arguments, "days")),
			 clock_wall_us());
	return await_disk(call);
}

int method_get_events(struct call *call)
{
	event_log_ask(call->server->host->event_log, &call->queries[0]);
	pack_file_ask_capacities(&records_of(call)->packs.file, &call->queries[1]);
	return await_disk(call);
}

int method_get_packs(struct call *call)
{
	pack_file_ask_records(&records_of(call)->packs.file, &call->queries[0], call->server->host->view);
	return await_disk(call);
}

int method_get_outages(struct call *call)
{
	struct outage_log *log = &records_of(call)->outages;

	outage_file_ask(&log->file, &call->queries[0], log->on_battery);
	return await_disk(call);
}

bool records_answer_call(struct call *call)
{
	const struct journal_query *first = &call->queries[0], *second = &call->queries[1];
	int error = first->error ? first->error : second->error;
	CLEANUP(freep) char *text = NULL;
	char why[MESSAGE_SIZE];

	if (!first->answer)
		return method_get_history(call);
	if (first->journal || second->journal)
		return false;
	if (error == 0 && asprintf(&text, "{%s%s%s}", (char *)first->result, second->result ? ", " : "",
				   second->result ? (char *)second->result : "") < 0) {
		text = NULL;
		error = -ENOMEM;
	}
	if (error == 0)
		error = sd_bus_reply_method_return(call->message, "s", text);
	if (error >= 0)
		return true;
	SET_TEXT(why, "The records in %s cannot be read: %s; check that folder and its disk",
		 call->server->host->state_dir, strerror(-error));
	return dbus_reply_error(call->message, -EIO, why);
}
