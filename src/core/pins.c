/* A model's pins. */
#include "core/charger.h"

const struct smbc_pin *smbc_model_pin_at(const struct smbc_model *model, size_t index)
{
	for (const struct smbc_pin *pin = model->pins; pin && pin->name; pin++)
		if (index-- == 0)
			return pin;
	return NULL;
}

static int release_alarm(struct smbc_charger *charger, void *context)
{
	return charger->model->release_alarm(charger);
}

int smbc_charger_release_alarm(struct smbc_charger *charger)
{
	if (!charger->model->release_alarm)
		return charger_fail(charger, -EOPNOTSUPP, "the %s has no alarm pin", charger->model->title);
	return charger_run(charger, release_alarm, NULL);
}
