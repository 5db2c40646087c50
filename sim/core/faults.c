/* The "fault" order, and which faults hit a transfer. */
#include "world.h"

#include <errno.h>
#include <string.h>

#define KINDS "nack|error|drop|pec|value|flip|block|garbage"
#define ERRNO_NAMES \
	"ENXIO|EREMOTEIO|EIO|ETIMEDOUT|EAGAIN|EBADMSG|EPROTO|EBUSY|EOPNOTSUPP|EINVAL|ESHUTDOWN|ENODEV"

static const int errno_values[] = {
	ENXIO,  EREMOTEIO, EIO,        ETIMEDOUT, EAGAIN,    EBADMSG,
	EPROTO, EBUSY,     EOPNOTSUPP, EINVAL,    ESHUTDOWN, ENODEV,
};

static const struct sim_key keys[] = {
	SIM_KEY("address", SIM_NUMBER, struct sim_fault, address, 0, 0x7f),
	SIM_KEY("register", SIM_NUMBER, struct sim_fault, command, 0, 0xff),
	SIM_CHOICE_KEY("only", struct sim_fault, only, "reads|writes"),
	SIM_KEY("share", SIM_PERCENT, struct sim_fault, share_percent, 0, 100),
	SIM_KEY("skip", SIM_NUMBER, struct sim_fault, skip, 0, 1e9),
	SIM_KEY("times", SIM_NUMBER, struct sim_fault, times, 1, 1e9),
	SIM_TIME_KEY("for", struct sim_fault, duration_us),
	SIM_SWITCH_KEY("late", struct sim_fault, late),
	SIM_KEY("value", SIM_NUMBER, struct sim_fault, value, 0, 0xffff),
	SIM_KEY("bit", SIM_NUMBER, struct sim_fault, bit, 0, 15),
	SIM_KEY("time", SIM_TIME, struct sim_fault, stall_us, 1, SIM_HOUR),
	{ 0 },
};

int sim_parse_errno(struct sim_world *world, const struct sim_word *word, int *ret)
{
	unsigned choice;

	if (sim_parse_choice(world, word, ERRNO_NAMES, &choice) < 0)
		return -EINVAL;
	*ret = errno_values[choice];
	return 0;
}

static int order_word(struct sim_world *world, struct sim_fault *fault, const struct sim_word *word)
{
	if (sim_is_key(word, "bus"))
		return sim_parse_bus(world, word->value, &fault->bus);
	if (sim_is_key(word, "on"))
		return sim_parse_place(world, word->value, &fault->place);
	for (enum sim_kind kind = SIM_MUX; kind <= SIM_PACK; kind++)
		if (sim_is_key(word, sim_kind_name(kind)))
			return sim_parse_device(world, kind, word->value, &fault->device);
	if (!sim_is_key(word, "errno"))
		return sim_require_known(world, sim_set_key(world, keys, fault, word), "a fault", word);
	return sim_parse_errno(world, word, &fault->error);
}

static const char *missing_key(const struct sim_fault *fault)
{
	if (fault->kind == SIM_FAULT_ERROR && fault->error == 0)
		return "errno";
	if (fault->kind == SIM_FAULT_VALUE && fault->value == SIM_ANY)
		return "value";
	if (fault->kind == SIM_FAULT_FLIP && fault->bit == SIM_ANY)
		return "bit";
	if (fault->kind == SIM_FAULT_BLOCK && fault->stall_us == 0)
		return "time";
	return NULL;
}

static void forget_spent_faults(struct sim_world *world)
{
	size_t kept = 0;

	for (size_t i = 0; i < world->fault_count; i++) {
		const struct sim_fault *fault = &world->faults[i];

		if (fault->times > 0 && world->now_us - fault->since_us < fault->duration_us)
			world->faults[kept++] = *fault;
	}
	world->fault_count = kept;
}

int sim_order_fault(struct sim_world *world, const struct sim_word *words, size_t count)
{
	struct sim_fault fault = {
		.address = SIM_ANY,
		.command = SIM_ANY,
		.only = SIM_ANY,
		.share_percent = 100,
		.times = SIM_ANY,
		.duration_us = SIM_NEVER,
		.since_us = world->now_us,
		.value = SIM_ANY,
		.bit = SIM_ANY,
	};
	const struct sim_word kind = { "a fault", words[0].key, strlen(words[0].key) };
	int result;

	if (count == 1 && sim_is_action(&words[0], "clear")) {
		world->fault_count = 0;
		return 0;
	}
	result = sim_parse_choice(world, &kind, KINDS, &fault.kind);
	for (size_t i = 1; i < count && result == 0; i++)
		result = order_word(world, &fault, &words[i]);
	if (result < 0)
		return result;
	if (missing_key(&fault))
		return sim_fail(world, "fault %s needs %s=", kind.value, missing_key(&fault));
	forget_spent_faults(world);
	if (world->fault_count == SIM_MAX_FAULTS)
		return sim_fail(world, "there are %d faults already: say \"fault clear\"", SIM_MAX_FAULTS);
	world->faults[world->fault_count++] = fault;
	return 0;
}

static bool hits_device(const struct sim_world *world, const struct sim_fault *fault,
			const struct sim_bus *bus, uint8_t address)
{
	const struct sim_place *place = &fault->place;

	if (!fault->device && !place->bus)
		return true;
	for (const struct sim_device *device = world->devices; device; device = device->next) {
		if (fault->device && fault->device != device)
			continue;
		if (place->bus && (place->bus != device->place.bus || place->mux != device->place.mux ||
				   place->channel != device->place.channel))
			continue;
		if (device->model->wire && device->model->owns(device, address) && sim_reachable(device, bus))
			return true;
	}
	return false;
}

static bool hits_direction(const struct sim_fault *fault, bool reads)
{
	if (fault->only != SIM_ANY && reads != (fault->only == 0))
		return false;
	if (fault->kind == SIM_FAULT_PEC || fault->kind == SIM_FAULT_VALUE || fault->kind == SIM_FAULT_FLIP ||
	    fault->kind == SIM_FAULT_GARBAGE)
		return reads;
	return fault->kind != SIM_FAULT_DROP || !reads;
}

static bool hits(const struct sim_world *world, const struct sim_fault *fault, const struct sim_bus *bus,
		 const struct i2c_msg *msgs, size_t count)
{
	bool has_command = !(msgs[0].flags & I2C_M_RD) && msgs[0].len > 0;

	if ((fault->bus && fault->bus != bus) ||
	    (fault->address != SIM_ANY && fault->address != msgs[0].addr))
		return false;
	if (fault->command != SIM_ANY && !(has_command && msgs[0].buf[0] == fault->command))
		return false;
	return hits_direction(fault, msgs[count - 1].flags & I2C_M_RD) &&
	       hits_device(world, fault, bus, msgs[0].addr);
}

/* A fault that always strikes draws nothing, so that it does not change what else the seed decides. */
static bool strikes(struct sim_world *world, const struct sim_fault *fault)
{
	const uint64_t lots = 1000000;

	return fault->share_percent >= 100 ||
	       (double)sim_random(world, lots) < fault->share_percent / 100 * (double)lots;
}

static void add_damage(struct sim_world *world, const struct sim_fault *fault, struct sim_damage *damage)
{
	switch (fault->kind) {
	case SIM_FAULT_NACK:
		damage->nack = true;
		break;
	case SIM_FAULT_ERROR:
		damage->error = -fault->error;
		damage->late = fault->late;
		break;
	case SIM_FAULT_DROP:
		damage->drop = true;
		break;
	case SIM_FAULT_PEC:
		damage->bad_pec = true;
		break;
	case SIM_FAULT_VALUE:
		damage->forces_value = true;
		damage->value = fault->value;
		break;
	case SIM_FAULT_FLIP:
		damage->flipped |= 1U << fault->bit;
		break;
	case SIM_FAULT_GARBAGE:
		/* The PEC is spoilt outright, or one random word in 256 would match it. */
		damage->forces_value = damage->bad_pec = true;
		damage->value = (uint16_t)sim_random(world, UINT16_MAX + 1);
		break;
	default:
		world->stall_us += fault->stall_us;
	}
}

struct sim_damage sim_apply_faults(struct sim_world *world, const struct sim_bus *bus,
				   const struct i2c_msg *msgs, size_t count)
{
	struct sim_damage damage = { 0 };

	forget_spent_faults(world);
	for (struct sim_fault *fault = world->faults; fault < world->faults + world->fault_count; fault++) {
		if (!hits(world, fault, bus, msgs, count))
			continue;
		if (fault->skip > 0) {
			fault->skip--;
			continue;
		}
		if (!strikes(world, fault))
			continue;
		if (fault->times != SIM_ANY)
			fault->times--;
		add_damage(world, fault, &damage);
	}
	return damage;
}
