#include "plan/plan.h"

#include <math.h>

#include "util/text.h"

#define VALUE_COLUMN 22

json_t *plan_refuse(char why[PLAN_WHY_SIZE], const char *format, ...)
{
	FORMAT_ARGUMENTS(why, PLAN_WHY_SIZE, format);
	return NULL;
}

void plan_set(json_t *plan, const char *key, double value)
{
	json_object_set_new(plan, key, isfinite(value) ? json_integer(llround(value)) : json_null());
}

void plan_row(struct screen *screen, const char *label, const char *format, ...)
{
	char text[512];

	FORMAT_ARGUMENTS(text, sizeof(text), format);
	screen_put(screen, STYLE_BOLD, "%s", label);
	screen_paragraph(screen, STYLE_PLAIN, VALUE_COLUMN, "%s", text);
}
