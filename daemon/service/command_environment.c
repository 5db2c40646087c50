#include "service/command_environment.h"

#include <inttypes.h>

#include "service/service.h"
#include "util/text.h"

/* A shell can only compare whole numbers. Unknown is empty. */
static void set_number(struct environment *environment, const char *key, int64_t value, int64_t divisor)
{
	char text[24] = "";

	if (known(value))
		SET_TEXT(text, "%" PRId64, value / divisor);
	environment_set(environment, key, text);
}

void command_environment_fill(struct environment *environment, const struct service *service)
{
	const struct shutdown_record *order = &service->engine.saved.last_shutdown;
	char message[4 * MESSAGE_SIZE];

	environment_set(environment, "trigger", shutdown_trigger_names[order->trigger]);
	environment_set(environment, "message", text_printable(order->message, message, sizeof(message)));
	set_number(environment, "charge_percent", order->charge_permille, 10);
	set_number(environment, "runtime_s", order->runtime_us, USEC_PER_SEC);
	set_number(environment, "voltage_mv", order->voltage_mv, 1);
	set_number(environment, "attempt", service->poweroff.attempts, 1);
}
