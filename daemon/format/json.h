/* The JSON that clients get (docs/reference/json.md). Each function returns a new reference. */
#pragma once

#include <jansson.h>

#include "policy/view.h"

#define JSON_TEXT_FLAGS JSON_REAL_PRECISION(12)

/* values.c. UNKNOWN, NULL and empty text become null. */
json_t *json_known(int64_t value);
json_t *json_scaled(int64_t value, double divisor);
json_t *json_seconds(int64_t us);
json_t *json_time(int64_t wall_us);
json_t *json_text(const char *text); /* made printable */
void json_put(json_t *object, const char *key, json_t *value);

/* Takes over the value. The caller frees the text; NULL without memory. */
char *json_to_text(json_t *value);

/* status.c. The status is text, for the caller to free, so that only one charger's tree is held at a time. */
char *status_text(const struct view *view, int64_t now_us, int64_t wall_us);
json_t *charger_json(const struct charger_view *charger, int64_t now_us);

json_t *alerts_json(const struct view *view, bool (*is_wanted)(const char *id)); /* NULL wants all */
json_t *event_json(const struct event *event);

/* maintenance.c */
json_t *setting_json(const struct charger_view *charger, size_t index);
json_t *settings_json(const struct charger_view *charger);
json_t *charge_timers_json(const struct view *view);
json_t *balance_json(const struct view *view);

/* life.c. Null for NULL. */
json_t *life_json(const struct pack_life *life);

/* self_test.c */
json_t *measurement_json(const struct resistance *measured); /* null for NULL */
json_t *last_test_json(const struct view *view);

/* pins.c */
json_t *pins_json(const struct view *view);

/* summary.c */
json_t *config_summary_json(const struct config *config);
json_t *config_cautions_json(const struct config *config);
