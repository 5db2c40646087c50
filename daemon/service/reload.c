/* Reads the config for a reload, off the loop. */
#include <errno.h>
#include <string.h>

#include "base/errand.h"
#include "base/log.h"
#include "config/config.h"
#include "service/loop.h"

struct config_read {
	struct errand errand;
	const char *path;
	struct config *config;
	struct reload_outcome outcome;
};

static bool read_config(struct errand *errand)
{
	struct config_read *read = (struct config_read *)errand;

	read->outcome.error = config_load(read->path, &read->config, &read->outcome.text);
	return true;
}

static void free_read(struct errand *errand)
{
	struct config_read *read = (struct config_read *)errand;

	config_free(read->config);
	free(read->outcome.text);
	free(read);
}

static void note_outcome(struct output_host *host, struct reload_outcome outcome)
{
	free(host->last_reload.text);
	host->last_reload = outcome;
	output_wake_at(host, 0);
}

static void begin_reading(struct loop *loop)
{
	struct config_read *read = malloc(sizeof(*read));

	if (!read) {
		note_outcome(&loop->service.host,
			     (struct reload_outcome){ loop->reloads_asked, -ENOMEM, NULL });
		return;
	}
	*read = (struct config_read){ .errand = { .run = read_config, .free = free_read },
				      .path = loop->service.config_path,
				      .outcome.number = loop->reloads_asked };
	loop->config_read = read;
	errand_start(&read->errand);
}

uint64_t reload_ask(struct output_host *host)
{
	struct loop *loop = (struct loop *)host;

	loop->reloads_asked++;
	if (!loop->config_read)
		begin_reading(loop);
	return loop->reloads_asked;
}

static void apply(struct service *service, struct config_read *read)
{
	struct reload_outcome outcome = read->outcome;

	read->outcome.text = NULL;
	if (outcome.error >= 0) {
		outcome.error = service_reload(service, read->config, &outcome.text);
		read->config = NULL;
	} else {
		log_lines(LOG_ERR, outcome.text ? outcome.text : strerror(-outcome.error));
		log_error("Not reloaded: the running config stays in force.");
		outcome.error = -EBADMSG;
	}
	note_outcome(&service->host, outcome);
}

void reload_collect(struct loop *loop)
{
	struct config_read *read = loop->config_read;
	bool outdated;

	if (!read || !errand_wait(&read->errand, 0))
		return;
	/* Whoever asked meanwhile may have changed the file again. */
	outdated = read->outcome.number != loop->reloads_asked;
	if (!outdated)
		apply(&loop->service, read);
	errand_free(&read->errand);
	loop->config_read = NULL;
	if (outdated)
		begin_reading(loop);
}

void reload_done(struct loop *loop)
{
	errand_free((struct errand *)loop->config_read);
	free(loop->service.host.last_reload.text);
	loop->service.host.last_reload.text = NULL;
}
