/* Keeps the records, and tells the policy what they say of each pack. */
#include "outputs/output.h"
#include "records/records.h"

struct keeper {
	struct output_host *host;
	struct records records;
};

static void start(void *self, struct output_host *host)
{
	struct keeper *keeper = self;

	keeper->host = host;
	host->records = &keeper->records;
	records_start(&keeper->records, host->state_dir);
}

static void reconfigure(void *self, enum reload_stage stage)
{
	if (stage == DEVICES_LEAVE)
		pack_log_leave_bays(&((struct keeper *)self)->records.packs);
}

static void publish(void *self, const struct view *view)
{
	struct keeper *keeper = self;
	struct pack_log *packs = &keeper->records.packs;
	struct pack_life life;

	output_wake_at(keeper->host, records_step(&keeper->records, view));
	for (size_t bay = 0; bay < view->pack_count; bay++)
		if (pack_log_life(packs, bay, &life))
			command_tell_life(keeper->host->policy, bay, &life);
	if (packs->has_news)
		output_wake_at(keeper->host, 0);
	packs->has_news = false;
}

static void stop(void *self)
{
	records_done(&((struct keeper *)self)->records);
}

const struct output records_output = {
	.size = sizeof(struct keeper),
	.start = start,
	.reconfigure = reconfigure,
	.publish = publish,
	.stop = stop,
};
