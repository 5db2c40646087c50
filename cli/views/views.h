/* The daemon's answers, laid out for people. */
#pragma once

#include <jansson.h>

#include "term/screen.h"
#include "views/chart.h"

void view_status(struct screen *screen, const json_t *status);
void view_settings(struct screen *screen, const json_t *answer);
void view_setting(struct screen *screen, const json_t *setting);
void view_charge_timers(struct screen *screen, const json_t *timers);
void view_balance(struct screen *screen, const json_t *balance);
void view_event(struct screen *screen, const json_t *event);
void view_events(struct screen *screen, const json_t *answer);
void view_events_csv(FILE *out, const json_t *answer);
void view_history(struct screen *screen, const json_t *history);
void view_history_csv(FILE *out, const json_t *history);

struct watch_frame {
	const json_t *status; /* NULL without contact */
	const char *problem;  /* why, then */
	struct timeline timeline;
	bool whole_day;
};

/* Fills a full screen. */
void view_watch(struct screen *screen, const struct watch_frame *frame);

/* A status, or NULL, as a sample of the history. The caller owns it. */
json_t *view_watch_sample(const json_t *status);

/* Parts of the status that other views share. */
void view_headline(struct screen *screen, const json_t *status);
void view_alerts(struct screen *screen, const json_t *holder);
void view_activity(struct screen *screen, const json_t *status);
int view_pack_name_width(const struct screen *screen, const json_t *status);
void view_pack_row(struct screen *screen, const json_t *pack, int name_width);
void view_pack_swap(struct screen *screen, const json_t *pack, int indent); /* whether it may be pulled */
enum style view_severity_style(const json_t *alert);
