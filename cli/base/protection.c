#include "base/protection.h"

#include <stdio.h>
#include <string.h>

#include "base/fields.h"

const struct protection_reason protection_reasons[] = {
	{ "no-charger", "no charger is configured", "Write a config with `chargectl detect BUS`." },
	{ "not-read", "the packs have not been read", "Mend what is found about the chargers." },
	{ "shipping", "a pack is in shipping mode, or entering it", "Run `chargectl wake`." },
	{ "shipping-in-doubt", "a pack may still obey a shipping command",
	  "Keep mains on. If this stays for a minute, take the pack out for as long." },
	{ "procedure-crashed", "the machine died while a procedure ran",
	  "Replace the pack, or run `chargectl test --force`." },
	{ "test-failed", "a pack gave way in a test", "Replace the pack, or run `chargectl test --force`." },
	{ "cannot-discharge", "a pack cannot discharge",
	  "Mend what is found about the pack, or replace it." },
	{ "no-pack", "there is no usable pack",
	  "Mend what is found about the chargers; else insert a good pack." },
	{ "outage-unseen", "an outage, or a drain of the pack, could not be seen",
	  "Mend what is found about the chargers and packs; else use a pack with a gauge." },
	{ "shutdown-disabled", "shutdown.enabled is off",
	  "Set shutdown.enabled, unless upsmon or another program owns the shutdown." },
	{ "cannot-power-off", "nothing can power the machine off",
	  "Correct shutdown.command; without one, start D-Bus and systemd-logind. Then run `chargectl "
	  "reload`." },
	{ "no-limit", "none of the shutdown limits can act", "Set shutdown.charge_below or shutdown.after." },
	{ "overload", "the load is more than the packs can carry", "Lower the load, or add a pack." },
	{ "low-reserve", "the packs hold too little for a shutdown",
	  "Let them charge, raise charge_limit, or lower the load." },
	{ "input-open", "a charger's input is disconnected",
	  "Wait for the running procedure, or check the bus." },
	{ 0 },
};

/* A later daemon may know more ids; those stand for themselves. */
static struct protection_reason find_reason(const json_t *id)
{
	const char *text = json_string_value(id);

	for (const struct protection_reason *reason = protection_reasons; text && reason->id; reason++)
		if (strcmp(reason->id, text) == 0)
			return *reason;
	return (struct protection_reason){ text, text, NULL };
}

struct protection_reason protection_first_reason(const json_t *status)
{
	return find_reason(json_array_get(json_object_get(status, "not_protected"), 0));
}

bool protection_explain(const json_t *status, char *text, size_t size)
{
	text[0] = '\0';
	FOREACH_ITEM(alert, status, "alerts")
		if (field_equals(alert, "id", "not-protected"))
			return false;
	FOREACH_ITEM(id, status, "not_protected") {
		const char *words = find_reason(id).words;
		size_t used = strlen(text);

		if (words)
			snprintf(text + used, size - used, "%s%s", used ? "; " : "", words);
	}
	return text[0] != '\0';
}
