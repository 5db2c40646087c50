/* Every model, from the list in sim/meson.build. */
#include <string.h>

#include "model.h"
#include "sim-registered.h"

#define DECLARE(name) extern const struct sim_model sim_##name;
#define ENTRY(name) &sim_##name,

extern const struct sim_model sim_pca954x[];
EACH_SIM_MODEL(DECLARE)

/* clang-format off */
const struct sim_model *const sim_models[] = {
	&sim_pca954x[0], &sim_pca954x[1], &sim_pca954x[2], &sim_pca954x[3],
	&sim_pca954x[4], &sim_pca954x[5], &sim_pca954x[6], &sim_pca954x[7],
	EACH_SIM_MODEL(ENTRY)
	NULL,
};
/* clang-format on */

const struct sim_model *sim_find_model(enum sim_kind kind, const char *name)
{
	for (const struct sim_model *const *model = sim_models; *model; model++)
		if ((*model)->kind == kind && (!name || strcmp((*model)->name, name) == 0))
			return *model;
	return NULL;
}
