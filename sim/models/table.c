/* Every model, from the list in sim/meson.build. */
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
