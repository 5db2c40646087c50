#include "model.h"

extern const struct sim_model sim_pca954x[];
extern const struct sim_model sim_pmm35;
extern const struct sim_model sim_pmm240;
extern const struct sim_model sim_prx;
extern const struct sim_model sim_mm3538;
extern const struct sim_model sim_sbs_charger;
extern const struct sim_model sim_silent_charger;
extern const struct sim_model sim_lookalike;
extern const struct sim_model sim_bq25710;
extern const struct sim_model sim_bq25730;
extern const struct sim_model sim_sbs_pack;
extern const struct sim_model sim_bq40z50;
extern const struct sim_model sim_bq28z610;
extern const struct sim_model sim_dumb_pack;

/* clang-format off */
const struct sim_model *const sim_models[] = {
	&sim_pca954x[0], &sim_pca954x[1], &sim_pca954x[2], &sim_pca954x[3],
	&sim_pca954x[4], &sim_pca954x[5], &sim_pca954x[6], &sim_pca954x[7],
	&sim_pmm35,
	&sim_pmm240,
	&sim_prx,
	&sim_mm3538,
	&sim_sbs_charger,
	&sim_silent_charger,
	&sim_lookalike,
	&sim_bq25710,
	&sim_bq25730,
	&sim_sbs_pack,
	&sim_bq40z50,
	&sim_bq28z610,
	&sim_dumb_pack,
	NULL,
};
/* clang-format on */
