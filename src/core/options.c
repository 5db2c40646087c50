/* What describes a charger's board: its options and its multiplexer. */
#include <stdio.h>
#include <string.h>

#include "core/charger.h"
#include "util/text.h"

#define FIRST_ADDRESS 0x08
#define LAST_ADDRESS 0x77
#define MAX_CELLS 32
#define MAX_CHOICES 16
#define LIST_SIZE 256

static bool fits_option(const struct smbc_quantity *value, void *userdata)
{
	const struct charger_option *option = userdata;

	return within(value->value, option->min, option->max);
}

static int set_quantity(struct smbc_charger *charger, const struct charger_option *option, const char *value)
{
	struct smbc_quantity quantity = { 0 };
	char why[ERROR_SIZE / 2] = "";
	char low[SMBC_QUANTITY_TEXT_SIZE];
	char high[SMBC_QUANTITY_TEXT_SIZE];
	int r = smbc_quantity_parse_for(value, SMBC_UNIT_BIT(option->unit), fits_option, (void *)option,
					&quantity, why, sizeof(why));

	if (r >= 0 && fits_option(&quantity, (void *)option)) {
		*(int64_t *)((char *)charger->config + option->offset) = quantity.value;
		return 0;
	}
	if (r >= 0)
		snprintf(why, sizeof(why), "\"%s\" is out of range", value);
	return charger_fail(
		charger, r < 0 ? r : -ERANGE, "%s; %s takes %s to %s", why, option->name,
		smbc_quantity_format(&(struct smbc_quantity){ option->unit, option->min }, low, sizeof(low)),
		smbc_quantity_format(&(struct smbc_quantity){ option->unit, option->max }, high,
				     sizeof(high)));
}

static int refuse_doubled(struct smbc_charger *charger, const char *name, unsigned address)
{
	return charger_fail(charger, -ERANGE,
			    "%s 0x%02x is the 8-bit form that datasheets print: use the 7-bit address 0x%02x",
			    name, address, address / 2);
}

/* The charger and its pack have the same options, the pack's under "battery". */
static struct device *device_of(struct smbc_charger *charger, const char *name)
{
	return strchr(name, '.') ? &charger->battery.device : &charger->device;
}

static int set_address(struct smbc_charger *charger, const char *name, const char *value)
{
	struct device *device = device_of(charger, name);
	uint8_t usual = device == &charger->device ? charger->model->address
			: charger->gauge->address  ? charger->gauge->address
						   : BATTERY_DEFAULT_ADDRESS;
	int64_t address = 0;
	bool parsed = parse_number(value, &address);

	if (parsed && (address / 2 == usual || (address / 2 >= 0x40 && address / 2 <= LAST_ADDRESS)))
		return refuse_doubled(charger, name, address);
	if (!parsed || address < FIRST_ADDRESS || address > LAST_ADDRESS)
		return charger_fail(
			charger, parsed ? -ERANGE : -EINVAL,
			"%s must be a 7-bit address from 0x08 to 0x77, such as 0x%02x, not \"%s\"", name,
			usual, value);
	device->address = address;
	return 0;
}

static int set_pec(struct smbc_charger *charger, const char *name, const char *value)
{
	static const char *const modes[] = { [PEC_AUTO] = "auto", [PEC_ON] = "on", [PEC_OFF] = "off", NULL };

	if (strcasecmp(value, "true") == 0 || strcasecmp(value, "yes") == 0)
		value = modes[PEC_ON];
	else if (strcasecmp(value, "false") == 0 || strcasecmp(value, "no") == 0)
		value = modes[PEC_OFF];

	int mode = option_choice(charger, name, value, modes);
	if (mode < 0)
		return mode;
	device_of(charger, name)->pec_mode = mode;
	return 0;
}

static int set_cells(struct smbc_charger *charger, const char *name, const char *value)
{
	int64_t cells = 0;
	bool parsed = parse_number(value, &cells);

	if (!parsed || !within(cells, 1, MAX_CELLS))
		return charger_fail(charger, parsed ? -ERANGE : -EINVAL,
				    "%s must be a whole number from 1 to %d, not \"%s\"", name, MAX_CELLS,
				    value);
	charger->cells = cells;
	return 0;
}

static int set_gauge(struct smbc_charger *charger, const char *name, const char *value)
{
	const char *names[MAX_CHOICES + 1] = { NULL };

	for (size_t i = 0; i < MAX_CHOICES && gauge_at(i); i++)
		names[i] = gauge_at(i)->name;

	int index = option_choice(charger, name, value, names);
	return index < 0 ? index : charger_use_gauge(charger, gauge_at(index));
}

static int set_mode(struct smbc_charger *charger, const char *name, const char *value)
{
	const char *const modes[] = { charger->model->usual_mode, "relay", NULL };
	int mode = option_choice(charger, name, value, modes);

	if (mode < 0)
		return mode;
	charger->relays = mode == 1;
	return 0;
}

static const struct charger_option mode_option = { .name = "mode", .set = set_mode };

static const struct {
	struct charger_option option;
	bool needs_chip;
	bool needs_gauge;
} common_options[] = {
	{ { .name = "address", .set = set_address }, true, false },
	{ { .name = "pec", .set = set_pec }, true, false },
	{ { .name = "battery.address", .set = set_address }, false, true },
	{ { .name = "battery.cells", .set = set_cells }, false, false },
	{ { .name = "battery.pec", .set = set_pec }, false, true },
	{ { .name = "battery.gauge", .set = set_gauge }, false, true },
};

static const struct charger_option *option_at(const struct smbc_charger *charger, size_t index)
{
	const struct smbc_model *model = charger->model;

	for (size_t i = 0; i < ARRAY_SIZE(common_options); i++) {
		if ((common_options[i].needs_chip && !model->address) ||
		    (common_options[i].needs_gauge && !charger->gauge))
			continue;
		if (index-- == 0)
			return &common_options[i].option;
	}
	if (model->usual_mode && index-- == 0)
		return &mode_option;
	return index < model->option_count ? &model->options[index] : NULL;
}

const char *smbc_charger_option_at(const struct smbc_charger *charger, size_t index)
{
	const struct charger_option *option = option_at(charger, index);

	return option ? option->name : NULL;
}

int smbc_charger_set_option(struct smbc_charger *charger, const char *name, const char *value)
{
	struct nearest_word nearest = { .typed = name };
	const struct charger_option *option;

	for (size_t i = 0; (option = option_at(charger, i)); i++) {
		if (text_same_name(name, option->name)) {
			smbc_charger_forget(charger);
			return option->set ? option->set(charger, option->name, value)
					   : set_quantity(charger, option, value);
		}
		nearest_word_offer(&nearest, option->name);
	}
	if (nearest.best)
		return charger_fail(charger, -ENOENT, "the %s has no option \"%s\"; did you mean \"%s\"?",
				    charger->model->title, name, nearest.best);
	return charger_fail(charger, -ENOENT, "the %s has no option \"%s\"", charger->model->title, name);
}

int smbc_charger_check_options(struct smbc_charger *charger)
{
	int address;

	if (charger->gauge && !charger->gauge->address && charger->battery.device.address)
		return charger_fail(charger, -EINVAL,
				    "a pack without a gauge has no address: remove battery.address, or "
				    "change battery.gauge");
	if (charger->gauge && charger->gauge->lacks_pec && charger->battery.device.pec_mode == PEC_ON)
		return charger_fail(charger, -EINVAL, "a %s has no PEC: remove battery.pec",
				    charger->gauge->name);
	if (charger->model->cells && charger->cells != charger->model->cells)
		return charger_fail(charger, -EINVAL, "battery.cells must be %u for the %s",
				    charger->model->cells, charger->model->title);
	for (size_t i = 0; (address = smbc_charger_address_at(charger, i)) >= 0; i++) {
		if (charger->route.type && address == charger->route.address)
			return charger_fail(
				charger, -EINVAL,
				"0x%02x is the multiplexer's address: a device behind it needs another",
				address);
		if (i > 0 && address == charger->device.address)
			return charger_fail(
				charger, -EINVAL,
				"the charger and its pack both have the address 0x%02x: correct one of them",
				address);
	}
	return charger->model->check_options ? charger->model->check_options(charger) : 0;
}

size_t smbc_charger_bays(const struct smbc_charger *charger)
{
	return charger->model->bays;
}

bool smbc_charger_needs_bus(const struct smbc_charger *charger)
{
	return smbc_charger_address_at(charger, 0) >= 0;
}

int smbc_charger_address_at(const struct smbc_charger *charger, size_t index)
{
	const uint8_t addresses[] = { charger->device.address, charger->battery.device.address };

	for (size_t i = 0; !charger->off_bus && i < ARRAY_SIZE(addresses); i++)
		if (addresses[i] && index-- == 0)
			return addresses[i];
	return -ENOENT;
}

static int refuse_mux_type(struct smbc_charger *charger, const char *type)
{
	const char *names[MAX_CHOICES + 1] = { NULL };
	char list[LIST_SIZE];

	for (size_t i = 0; i < MAX_CHOICES; i++)
		names[i] = smbc_mux_type_at(i);
	return charger_fail(charger, -ENOENT, "the multiplexer's type must be %s, not \"%s\"",
			    list_choices(names, list, sizeof(list)), type ? type : "");
}

static bool is_mux_address(unsigned address)
{
	return address >= MUX_FIRST_ADDRESS && address < MUX_FIRST_ADDRESS + MUX_ADDRESSES;
}

int smbc_charger_set_mux(struct smbc_charger *charger, const char *type, uint8_t address, unsigned channel)
{
	const struct mux_type *found = mux_type_find(type);

	if (charger->bus)
		return charger_fail(charger, -EISCONN,
				    "the multiplexer must be set before the bus is attached");
	if (!found)
		return refuse_mux_type(charger, type);
	if (is_mux_address(address / 2))
		return refuse_doubled(charger, "the multiplexer's address", address);
	if (!is_mux_address(address))
		return charger_fail(charger, -ERANGE, "a %s has an address from 0x70 to 0x77, not 0x%02x",
				    found->name, address);
	if (channel >= found->channels)
		return charger_fail(charger, -ERANGE, "a %s has the channels 0 to %d, not %u", found->name,
				    found->channels - 1, channel);

	charger->route = (struct route){ .type = found, .address = address, .channel = channel };
	return 0;
}
