/* What the status and the record of a pack both say of its life. */
#include "format/json.h"

static json_t *forecast_json(const struct pack_life *life)
{
	const struct replacement *replacement = &life->replacement;

	return json_pack(
		"{s:s?, s:I, s:s, s:o, s:o}", "unknown_reason", forecast_unknown_reason(life->forecast.state),
		"replace_below_percent", (json_int_t)replacement->percent, "limited_by",
		replacement->for_runtime ? "runtime" : "health", "earliest",
		json_time(replacement->earliest_wall_us), "likely", json_time(replacement->likely_wall_us));
}

json_t *life_json(const struct pack_life *life)
{
	const int64_t *tallies;

	if (!life)
		return json_null();
	tallies = life->tallies;
	return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "first_seen",
			 json_time(life->first_seen_wall_us), "energy_out_wh",
			 json_scaled(tallies[TALLY_ENERGY_OUT_MWH], 1000), "equivalent_cycles",
			 json_scaled(life_millicycles(life), 1000), "watched_s",
			 json_known(tallies[TALLY_WATCHED_S]), "hot_s", json_known(tallies[TALLY_HOT_S]),
			 "full_s", json_known(tallies[TALLY_FULL_S]), "deeply_discharged_s",
			 json_known(tallies[TALLY_DEEPLY_DISCHARGED_S]), "forecast", forecast_json(life));
}
