/* Identifying, polling and shipping a TI gauge. */
#include "batteries/ti/ti.h"

#define VERSION_SIZE 6
#define OPERATION_ANY_FAULT 0x1800 /* of SafetyStatus, of PFStatus */
#define QUIET_STATUS_US (55 * USEC_PER_SEC)
#define SECURITY_SHIFT 8
#define QUICK_IDENTIFICATIONS 3
#define IDENTIFY_PAUSE_US (10 * USEC_PER_MINUTE)

static int identify(const struct ti_link *link)
{
	struct ti_pack *pack = link->pack;
	uint8_t answer[TI_DATA_SIZE];
	int r = ti_ask(link, TI_DEVICE_TYPE, 2, answer);

	pack->info.device = 0;
	if (r < 0)
		return r;

	unsigned type = answer[0] | answer[1] << 8;
	pack->foreign = type != link->transport->device;
	if (pack->foreign)
		return bus_fail(link->device->bus, -EMEDIUMTYPE,
				"the gauge at 0x%02x on %s is not a %s (its device type is 0x%04x): correct "
				"battery.gauge",
				link->device->address, link->device->bus->path, link->transport->title, type);

	r = ti_ask(link, TI_FIRMWARE_VERSION, VERSION_SIZE, answer);
	if (r < 0)
		return r;
	/* High byte first, whatever the manual says. */
	pack->info = (struct smbc_gauge_info){ .device = type,
					       .version = answer[2] << 8 | answer[3],
					       .build = answer[4] << 8 | answer[5] };
	pack->identified_us = os_now_us();
	pack->failed_identifications = 0;
	pack->identify_due_us = 0;
	return 0;
}

int ti_read_status(const struct ti_link *link, enum ti_command which)
{
	struct ti_pack *pack = link->pack;
	uint8_t answer[TI_DATA_SIZE];
	int size = ti_ask(link, which, which == TI_CHARGING ? 2 : 4, answer);

	pack->status_times_us[which] = size < 0 ? 0 : os_now_us();
	if (size < 0)
		return size;

	pack->statuses[which] = 0;
	for (int i = 0; i < size && i < (int)sizeof(uint32_t); i++)
		pack->statuses[which] |= (uint32_t)answer[i] << 8 * i;
	if (which == TI_OPERATION)
		pack->info.security = pack->statuses[which] >> SECURITY_SHIFT & 3;
	return 0;
}

int ti_examine(const struct ti_transport *transport, struct battery *battery, struct ti_link *ret)
{
	*ret = (struct ti_link){ transport, &battery->device, NULL };

	int r = transport->find(battery, &ret->pack);
	if (r >= 0)
		r = identify(ret);
	return r < 0 ? r : ti_read_status(ret, TI_OPERATION);
}

bool ti_is_refusal(int error)
{
	return is_wire_error(error) || error == -EOPNOTSUPP || error == -EMEDIUMTYPE;
}

/* The question is a write, so a gauge of another kind is asked once, and one that refuses it seldom. */
static int identify_if_due(const struct ti_link *link)
{
	struct ti_pack *pack = link->pack;

	if (pack->info.device || pack->foreign || os_now_us() < pack->identify_due_us)
		return 0;

	int r = identify(link);
	if (r < 0 && ++pack->failed_identifications >= QUICK_IDENTIFICATIONS)
		pack->identify_due_us = os_now_us() + IDENTIFY_PAUSE_US;
	return ti_is_refusal(r) ? 0 : r;
}

/* OperationStatus sums up the others, so while it stays the same and shows no fault, they are read seldom. */
static int poll_statuses(const struct ti_link *link)
{
	struct ti_pack *pack = link->pack;
	uint32_t before = pack->statuses[TI_OPERATION];
	int r = ti_read_status(link, TI_OPERATION);
	bool quiet = r >= 0 && pack->statuses[TI_OPERATION] == before && !(before & OPERATION_ANY_FAULT);

	for (enum ti_command i = 0; i < TI_STATUS_COUNT && (r >= 0 || ti_is_refusal(r)); i++) {
		int64_t read_us = pack->status_times_us[i];

		if (i != TI_OPERATION && !(quiet && read_us && os_now_us() - read_us < QUIET_STATUS_US))
			r = ti_read_status(link, i);
	}
	return ti_is_refusal(r) ? 0 : r;
}

int ti_poll(const struct ti_link *link)
{
	int r = identify_if_due(link);

	if (r < 0 || !link->pack->info.device)
		return r;
	r = poll_statuses(link);
	if (r < 0)
		return r;
	r = ti_poll_learning(link);
	return r < 0 ? r : 1;
}

/* A sealed gauge wants the command twice. An unsealed one would take the second as an order to skip its
 * delays. */
int ti_ship(const struct gauge *gauge, struct battery *battery)
{
	struct ti_link link;
	int r = ti_examine(gauge->ti, battery, &link);

	/* An adapter that cannot ask for the device type can still send the words. */
	if (r < 0 && (r != -EOPNOTSUPP || !link.pack))
		return r;

	bool open = r >= 0 && (link.pack->info.security == SMBC_GAUGE_UNSEALED ||
			       link.pack->info.security == SMBC_GAUGE_FULL_ACCESS);
	r = ti_tell(&link, TI_SHUTDOWN, 0);
	return r < 0 || open ? r : ti_tell(&link, TI_SHUTDOWN, WRITE_FOLLOWS);
}
