/* A pack's life: its record, the outages, and the health to expect. */
#pragma once

#include <jansson.h>

#include "term/screen.h"

void view_packs(struct screen *screen, const json_t *answer);
void view_packs_csv(FILE *out, const json_t *answer);

/* Of the first pack, in the form that `chargectl forecast` reads. */
void view_readings_csv(FILE *out, const json_t *answer);

void view_outages(struct screen *screen, const json_t *answer);
void view_outages_csv(FILE *out, const json_t *answer);
void view_forecast(struct screen *screen, const json_t *answer);

/* Why there is no forecast, as a sentence; NULL if there is one. */
const char *view_why_unknown(const json_t *forecast);
