/* Every model and gauge, from the lists in src/meson.build. */
#include <strings.h>

#include "core/charger.h"
#include "registered.h"

#define DECLARE_MODEL(name) extern const struct smbc_model model_##name;
#define DECLARE_GAUGE(name) extern const struct gauge gauge_##name;
#define MODEL(name) &model_##name,
#define GAUGE(name) &gauge_##name,

EACH_MODEL(DECLARE_MODEL)
EACH_GAUGE(DECLARE_GAUGE)

static const struct gauge no_gauge = { .name = "none" };
static const struct smbc_model *const models[] = { EACH_MODEL(MODEL) };
static const struct gauge *const gauges[] = { EACH_GAUGE(GAUGE) & no_gauge };

const struct gauge *gauge_at(size_t index)
{
	return index < ARRAY_SIZE(gauges) ? gauges[index] : NULL;
}

const struct smbc_model *smbc_model_at(size_t index)
{
	return index < ARRAY_SIZE(models) ? models[index] : NULL;
}

const struct smbc_model *smbc_model_find(const char *name)
{
	for (size_t i = 0; name && i < ARRAY_SIZE(models); i++)
		if (strcasecmp(name, models[i]->name) == 0)
			return models[i];
	return NULL;
}

const char *smbc_model_name(const struct smbc_model *model)
{
	return model->name;
}

const char *smbc_model_title(const struct smbc_model *model)
{
	return model->title;
}

uint32_t smbc_model_traits(const struct smbc_model *model)
{
	return model->traits;
}

const char *smbc_model_advice(const struct smbc_model *model)
{
	return model->advice;
}

int64_t smbc_model_worst_input_ma(const struct smbc_model *model, int64_t limit_ma)
{
	return model->worst_input_ma ? model->worst_input_ma(limit_ma) : limit_ma;
}

const char *smbc_model_trait_name(uint32_t trait)
{
	static const char *const names[] = { "needs-pec", "reports-packs", "gauge-optional",
					     "needs-input-limit", "needs-own-bus" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (trait == 1U << i)
			return names[i];
	return NULL;
}
