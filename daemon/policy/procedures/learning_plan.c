/* Whether a learning cycle can succeed, how deep it goes, and how long it takes. */
#include <errno.h>
#include <smbcharger/gauge.h>

#include "policy/procedures/procedure.h"
#include "policy/steps.h"

/* TI's typical rests, and the least change of charge between two of them from which a gauge learns. */
#define FULL_REST_US (2 * USEC_PER_HOUR)
#define EMPTY_REST_US (5 * USEC_PER_HOUR)
#define FIRST_SPAN_PERMILLE 900
#define LATER_SPAN_PERMILLE 370

/* The guide's discharge takes from 5 to 10 hours. */
#define FASTEST_US (5 * USEC_PER_HOUR)
#define SLOWEST_US (10 * USEC_PER_HOUR)

#define TAPER_US (30 * USEC_PER_MINUTE)
#define USUAL_CHARGE_US (3 * USEC_PER_HOUR)
#define LOW_PERMILLE 500

/* The packs rest for hours where the discharge ends, and a load that varies must not take that to a limit. */
#define MARGIN_PERMILLE 10
#define RUNTIME_MARGIN_PERCENT 250
#define LEAST_RUNTIME_US (3 * USEC_PER_MINUTE)

static int64_t update_status(const struct pack *pack)
{
	return reading(pack_sample(pack), SMBC_READING_UPDATE_STATUS);
}

static bool is_new(int64_t status)
{
	return !(status & (SMBC_GAUGE_CAPACITY_LEARNED | SMBC_GAUGE_RESISTANCE_LEARNED));
}

int64_t learning_rest_us(const struct learning_request *request, enum learning_phase phase)
{
	if (request->rest_us)
		return request->rest_us;
	return phase == LEARNING_REST_FULL ? FULL_REST_US : EMPTY_REST_US;
}

static int64_t kept_runtime_us(const struct shutdown_config *limits)
{
	return max64(limits->runtime_below_us * RUNTIME_MARGIN_PERCENT / 100, LEAST_RUNTIME_US);
}

bool learning_reaches_reserve(const struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	const struct stock *stock = &policy->reserve.stock;

	return known_below(stock->permille, discharge_floor_permille(policy, 0) + MARGIN_PERMILLE + 1) ||
	       known_below(stock->runtime_us, kept_runtime_us(limits)) ||
	       (limits->required_runtime_us &&
		known_below(reserve_bridges_us(policy), limits->required_runtime_us + LEAST_RUNTIME_US));
}

/* From full to empty under the present load; UNKNOWN without one. */
static int64_t full_runtime_us(const struct policy *policy)
{
	int64_t full_mwh = policy->reserve.stock.full_mwh;

	return full_mwh > 0 && policy->load.mw > 0 ? full_mwh * 3600 / policy->load.mw * USEC_PER_SEC
						   : UNKNOWN;
}

/* About where learning_reaches_reserve() will end the discharge. */
static int64_t end_permille(const struct policy *policy, bool bench)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t permille = discharge_floor_permille(policy, 0) + MARGIN_PERMILLE;
	int64_t runtime_us = full_runtime_us(policy), at_limits_permille;

	if (bench)
		return 0;
	if (runtime_us <= 0)
		return permille;
	permille = max64(permille, kept_runtime_us(limits) * 1000 / runtime_us);
	at_limits_permille =
		max64(limits->charge_below_percent * 10, limits->runtime_below_us * 1000 / runtime_us);
	if (limits->required_runtime_us)
		permille = max64(permille,
				 at_limits_permille + (limits->required_runtime_us + LEAST_RUNTIME_US) *
							      1000 / runtime_us);
	return min64(permille, 1000);
}

static int64_t charge_us(const struct pack *pack, int64_t from_permille)
{
	int64_t requested_ma = reading(pack_sample(pack), SMBC_READING_REQUESTED_CURRENT_MA);
	int64_t whole_us = requested_ma > 0 && pack->capacity_mah > 0
				   ? pack->capacity_mah * USEC_PER_HOUR / requested_ma
				   : USUAL_CHARGE_US;

	return from_permille >= 1000 ? 0 : whole_us * (1000 - from_permille) / 1000 + TAPER_US;
}

static int64_t discharge_us(const struct policy *policy, bool bench, int64_t from_permille)
{
	int64_t whole_us = known(full_runtime_us(policy)) ? full_runtime_us(policy) : FASTEST_US;

	return whole_us * max64(from_permille - end_permille(policy, bench), 0) / 1000;
}

/* From a phase that has lasted elapsed_us, at that charge, to the end of its round. */
static int64_t round_us(const struct policy *policy, const struct learning_request *request,
			enum learning_phase from, int64_t permille, int64_t elapsed_us)
{
	int64_t sum_us = 0;

	for (enum learning_phase phase = from; phase <= LEARNING_REST_EMPTY; phase++, elapsed_us = 0) {
		if (phase == LEARNING_CHARGE)
			sum_us += charge_us(request->pack, permille);
		else if (phase == LEARNING_DISCHARGE)
			sum_us += discharge_us(policy, request->bench, phase == from ? permille : 1000);
		else
			sum_us += max64(learning_rest_us(request, phase) - elapsed_us, 0);
	}
	return sum_us;
}

static int64_t second_round_us(const struct policy *policy, const struct learning_request *request)
{
	return round_us(policy, request, LEARNING_CHARGE, end_permille(policy, request->bench), 0);
}

int64_t learning_remaining_us(const struct policy *policy, const struct learning *learning)
{
	const struct learning_request *request = &learning->request;
	int64_t status = update_status(request->pack);
	/* The resistance is learned only in a discharge that begins once the capacity is known. */
	bool goes_again = is_new(learning->status_before) &&
			  (learning->phase == LEARNING_REST_EMPTY ? !(status & SMBC_GAUGE_RESISTANCE_LEARNED)
								  : is_new(status));

	return round_us(policy, request, learning->phase, max64(request->pack->charge.gauge_permille, 0),
			policy->now_us - learning->phase_us) +
	       (goes_again ? second_round_us(policy, request) : 0);
}

static int check_pack(const struct pack *pack, struct answer *answer)
{
	const struct unit *unit = pack->unit;

	if (!smbc_sample_offers(pack_sample(pack), SMBC_READING_UPDATE_STATUS))
		return reply(
			answer, -EOPNOTSUPP,
			"Only a TI gauge tells how far it has learned; set battery.gauge to \"bq40z50\" or "
			"\"bq28z610\" if %s has one",
			pack->name);
	if (!(unit->abilities & SMBC_CAN_INHIBIT))
		return reply(answer, -EOPNOTSUPP, "%s (%s) cannot stop charging, so the pack could not rest",
			     unit->config->name, smbc_model_title(unit->config->model));
	if (!pack->usable || !known(update_status(pack)))
		return reply(answer, -EPERM,
			     "%s is not usable, or does not tell its update status; see `chargectl status`",
			     pack->name);
	if (unit->saved->stopped)
		return reply(answer, -EPERM, "Charging is stopped; run `chargectl charge resume` first");
	if (unit->holds & HOLD_EXCESS)
		return reply(answer, -EPERM,
			     "Charging is held, since %s would give too much current; see `chargectl status`",
			     unit->config->name);
	return 0;
}

/* The cycle begins with a charge, and asks the gate again after it. So a low charge is no obstacle yet. */
static int ask_gate(const struct policy *policy, const struct learning_request *request,
		    struct answer *answer)
{
	const struct pack *pack = request->pack;
	int r = discharge_check(policy, 0, request->bench, answer);
	bool only_low = power_is_steady_mains(policy, 0) && unit_is_online(policy, pack->unit) &&
			policy->reserve.stock.permille < LOW_PERMILLE &&
			(request->bench || (!pack->fitness.unfit && !pack->charge.contradiction));

	return r == -EPERM && only_low ? 0 : r;
}

static int check_span(const struct policy *policy, const struct learning_request *request,
		      struct answer *answer)
{
	bool first = is_new(update_status(request->pack));
	int64_t needed_permille = first ? FIRST_SPAN_PERMILLE : LATER_SPAN_PERMILLE;
	int64_t end = end_permille(policy, request->bench);

	if (1000 - end >= needed_permille)
		return 0;
	return reply(
		answer, -EPERM,
		"%s a discharge of %s, and the machine's shutdown reserve ends it at %s of charge; if no "
		"machine depends on this pack, give --bench",
		first ? "A gauge that has never learned needs" : "The gauge learns only from",
		PERCENT(needed_permille), PERCENT(end));
}

static const char *judge_load(const struct policy *policy)
{
	int64_t runtime_us = full_runtime_us(policy);

	if (!known(runtime_us))
		return " The load is unknown, and taken to be C/5.";
	if (runtime_us > SLOWEST_US)
		return " The load is below the C/10 that TI asks for, so the gauge may not learn the "
		       "resistance.";
	return runtime_us < FASTEST_US
		       ? " The load is above the C/5 that TI asks for, so it learns less well."
		       : "";
}

int learning_plan(const struct policy *policy, const struct learning_request *request,
		  struct learning_plan *ret, struct answer *answer)
{
	const struct pack *pack = request->pack;
	char depth[MESSAGE_SIZE];
	int r = pack ? procedure_check_idle(policy, answer)
		     : reply(answer, -EINVAL, "Only one pack learns at a time; name it");

	if (r < 0 || !pack || (r = check_pack(pack, answer)) < 0 ||
	    (r = ask_gate(policy, request, answer)) < 0 || (r = check_span(policy, request, answer)) < 0)
		return r;

	ret->charger = pack->unit->config->name;
	ret->gauging = update_status(pack) & SMBC_GAUGE_GAUGING_ON;
	ret->duration_us =
		learning_remaining_us(policy, &(struct learning){ .request = *request,
								  .phase_us = policy->now_us,
								  .status_before = update_status(pack) });
	if (request->bench)
		SET_TEXT(depth, "until it is empty. Whatever it feeds may lose its power, and has no reserve "
				"for hours");
	else
		SET_TEXT(depth,
			 "down to about %s. For hours, an outage then shuts the machine down almost at once",
			 PERCENT(end_permille(policy, false)));
	return reply(
		answer, 0,
		"The learning cycle takes about %s%s. It charges %s fully, and runs the load from it %s.%s",
		DURATION(ret->duration_us), is_new(update_status(pack)) ? ", in two rounds" : "", pack->name,
		depth, judge_load(policy));
}
