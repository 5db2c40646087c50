#include "plan/plan.h"

#include <math.h>
#include <stdarg.h>

#define VALUE_COLUMN 22

json_t *plan_refuse(char why[PLAN_WHY_SIZE], const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(why, PLAN_WHY_SIZE, format, arguments);
	va_end(arguments);
	return NULL;
}

void plan_set(json_t *plan, const char *key, double value)
{
	json_object_set_new(plan, key, isfinite(value) ? json_integer(llround(value)) : json_null());
}

void plan_row(struct screen *screen, const char *label, const char *format, ...)
{
	char text[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	screen_put(screen, STYLE_BOLD, "%s", label);
	screen_paragraph(screen, STYLE_PLAIN, VALUE_COLUMN, "%s", text);
}
