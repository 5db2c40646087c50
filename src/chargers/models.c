/* The table of models. */
#include <strings.h>

#include "chargers/model.h"

static const struct smbc_model *const models[] = {
	&model_pmm35, &model_bq25710, &model_bq25730, &model_pmm240,
	&model_prx,   &model_mm3538,  &model_sbs,     &model_none,
};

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
