/* The status as Prometheus metrics. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/*
 * Gives {"metrics": [{"name", "type", "help", "samples": [{"labels", "value"}]}]}, which the caller owns.
 * status is NULL when the daemon did not answer. What is unknown is left out.
 */
json_t *metrics_collect(const json_t *status, double now);

/* Adds what the answer of GetOutages tells, which may be NULL. */
void metrics_add_outages(json_t *metrics, const json_t *answer);

/* Writes them in the text exposition format. */
void metrics_write(FILE *out, const json_t *metrics);
