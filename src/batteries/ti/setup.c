/* The public calls that set up a TI gauge. */
#include <string.h>

#include "batteries/ti/ti.h"
#include "driver/run.h"

/* Neither time is documented, so the result is awaited. */
#define SETTLE_POLL_US (100 * USEC_PER_MS)
#define SECURITY_WAIT_US (1500 * USEC_PER_MS)
#define FLASH_PAUSE_US (300 * USEC_PER_MS)
#define FLASH_WAIT_US USEC_PER_SEC

#define MANUFACTURING_GAUGING_ON 0x08

/* The firmware that TI's manuals describe. */
static const struct {
	struct smbc_gauge_info firmware;
	uint16_t broadcast_address;
} known_firmware[] = {
	{ { SMBC_GAUGE_BQ40Z50, 0x0106, 36, 0 }, 0x47c9 },
	{ { SMBC_GAUGE_BQ40Z50, 0x0208, 50, 0 }, 0x4889 },
	{ { SMBC_GAUGE_BQ28Z610, 0x0020, 25, 0 }, 0x4602 },
};

struct session {
	int (*step)(struct smbc_charger *charger, struct session *session);
	struct ti_link link;
	uint16_t key[2];
	uint16_t address;
	uint8_t *buffer;
	const uint8_t *bytes;
	size_t size; /* 0 for a step that leaves the data flash alone */
};

static bool is_sealed(const struct session *session)
{
	return session->link.pack->info.security == SMBC_GAUGE_SEALED;
}

static int work(struct smbc_charger *charger, void *context)
{
	struct session *session = context;
	int r = ti_examine(charger->gauge->ti, &charger->battery, &session->link);

	if (r >= 0 && session->size > 0 && is_sealed(session))
		return charger_fail(
			charger, -EPERM,
			"the gauge is sealed, which locks its data flash: run `chargectl gauge unseal`");
	return r < 0 || !session->step ? r : session->step(charger, session);
}

static int run(struct smbc_charger *charger, struct session *session)
{
	if (!charger->gauge || !charger->gauge->ti)
		return charger_fail(charger, -EOPNOTSUPP,
				    "only a TI gauge can be set up: set battery.gauge to \"bq40z50\" or "
				    "\"bq28z610\" if the pack has one");
	return charger_run_on_pack(charger, 0, work, session);
}

int smbc_gauge_read_info(struct smbc_charger *charger, struct smbc_gauge_info *ret)
{
	struct session session = { 0 };
	int r = run(charger, &session);

	if (r >= 0 && session.link.pack)
		*ret = session.link.pack->info;
	return r;
}

/* Returns 1 once the gauge is in that state. */
static int await_security(struct session *session, bool sealed)
{
	int64_t deadline_us = os_now_us() + SECURITY_WAIT_US;
	int r;

	do {
		os_sleep_us(SETTLE_POLL_US);
		r = ti_read_status(&session->link, TI_OPERATION);
		if (r >= 0 && is_sealed(session) == sealed)
			return 1;
	} while ((r >= 0 || is_wire_error(r)) && os_now_us() < deadline_us);
	return r;
}

/* An unsealed gauge gets no key, so that none can open its full access. */
static int unseal(struct smbc_charger *charger, struct session *session)
{
	if (!is_sealed(session))
		return 0;

	int r = ti_send_key(&session->link, session->key[0], session->key[1]);
	if (r >= 0)
		r = await_security(session, false);
	if (r == 0)
		return charger_fail(charger, -EKEYREJECTED,
				    "the gauge stays sealed: check the key and the order of its two words, "
				    "and wait 4 s before another try");
	return r < 0 ? r : 0;
}

int smbc_gauge_unseal(struct smbc_charger *charger, uint16_t first, uint16_t second)
{
	struct session session = { .step = unseal, .key = { first, second } };
	int r;

	if (ti_is_possible_key(first) && ti_is_possible_key(second))
		r = run(charger, &session);
	else
		r = charger_fail(charger, -EINVAL,
				 "a word of this key is also a command of the gauge, and some of those "
				 "destroy a pack, so it is not sent: check the key");
	explicit_bzero(session.key, sizeof(session.key));
	return r;
}

static int seal(struct smbc_charger *charger, struct session *session)
{
	if (is_sealed(session))
		return 0;

	int r = ti_tell(&session->link, TI_SEAL, 0);
	if (r >= 0)
		r = await_security(session, true);
	if (r == 0)
		return charger_fail(charger, -EIO,
				    "the gauge stays unsealed: check the wiring, and try again");
	return r < 0 ? r : 0;
}

int smbc_gauge_seal(struct smbc_charger *charger)
{
	return run(charger, &(struct session){ .step = seal });
}

/* Returns 1 if gauging is on. */
static int read_gauging(struct session *session)
{
	uint8_t answer[TI_DATA_SIZE];
	int r = ti_ask(&session->link, TI_MANUFACTURING, 1, answer);

	return r < 0 ? r : (answer[0] & MANUFACTURING_GAUGING_ON) != 0;
}

/* The command is a toggle, so it is sent once, and only to a gauge that has just said that gauging is off. */
static int enable_gauging(struct smbc_charger *charger, struct session *session)
{
	int r = read_gauging(session);

	if (r != 0)
		return r < 0 ? r : 0;
	if (is_sealed(session))
		return charger_fail(
			charger, -EPERM,
			"gauging is off, and a sealed gauge cannot turn it on: run `chargectl gauge unseal`");

	session->link.pack->facts_due_us = 0;
	r = ti_tell(&session->link, TI_TOGGLE_GAUGING, 0);
	if (r < 0 && !is_wire_error(r))
		return r;
	os_sleep_us(FLASH_PAUSE_US);
	r = read_gauging(session);
	if (r == 0)
		return charger_fail(charger, -EIO, "gauging stays off: check the wiring, and try again");
	return r < 0 ? r : 0;
}

int smbc_gauge_enable_gauging(struct smbc_charger *charger)
{
	return run(charger, &(struct session){ .step = enable_gauging });
}

static int check_range(struct smbc_charger *charger, uint16_t address, size_t size)
{
	if (size > 0 && ti_is_in_flash(address, size))
		return 0;
	return charger_fail(charger, -ERANGE,
			    "%zu bytes at 0x%04x are not in the data flash, which is 0x4000 to 0x5fff", size,
			    address);
}

static int read_flash(struct smbc_charger *charger, struct session *session)
{
	return ti_read_flash(&session->link, session->address, session->buffer, session->size);
}

int smbc_gauge_read_flash(struct smbc_charger *charger, uint16_t address, uint8_t *bytes, size_t size)
{
	struct session session = { .step = read_flash, .address = address, .size = size };
	int r = check_range(charger, address, size);

	session.buffer = bytes;
	return r < 0 ? r : run(charger, &session);
}

static int confirm_write(struct smbc_charger *charger, struct session *session)
{
	int64_t deadline_us = os_now_us() + FLASH_WAIT_US;
	uint8_t stored[SMBC_GAUGE_WRITE_MAX];
	int r;

	do {
		os_sleep_us(FLASH_PAUSE_US);
		r = ti_read_flash(&session->link, session->address, stored, session->size);
		if (r >= 0 && memcmp(stored, session->bytes, session->size) == 0)
			return 0;
	} while ((r >= 0 || is_wire_error(r)) && os_now_us() < deadline_us);

	if (r < 0)
		return charger_fail(charger, r,
				    "the write to 0x%04x was sent but could not be read back: check the "
				    "wiring, then read it",
				    session->address);
	return charger_fail(charger, -EIO,
			    "the gauge did not store the write to 0x%04x: charge the pack, since its flash "
			    "is locked at low voltage, and try again",
			    session->address);
}

static int write_flash(struct smbc_charger *charger, struct session *session)
{
	uint8_t before[SMBC_GAUGE_WRITE_MAX];
	/* Some adapters can write flash but not read it, and what cannot be read back is not written. */
	int r = ti_read_flash(&session->link, session->address, before, session->size);

	if (r < 0)
		return r;

	session->link.transport->expire(&charger->battery);
	session->link.pack->facts_due_us = 0;
	r = ti_write_flash(&session->link, session->address, session->bytes, session->size);
	/* A write that seems to have failed may have been stored. */
	return r < 0 && !is_wire_error(r) ? r : confirm_write(charger, session);
}

int smbc_gauge_write_flash(struct smbc_charger *charger, uint16_t address, const uint8_t *bytes, size_t size)
{
	int r = check_range(charger, address, size);

	if (r < 0)
		return r;
	if (size > SMBC_GAUGE_WRITE_MAX)
		return charger_fail(charger, -ERANGE, "one write takes at most %d bytes: split it",
				    SMBC_GAUGE_WRITE_MAX);
	return run(charger, &(struct session){
				    .step = write_flash, .address = address, .bytes = bytes, .size = size });
}

int smbc_gauge_broadcast_address(const struct smbc_gauge_info *info)
{
	for (size_t i = 0; i < ARRAY_SIZE(known_firmware); i++) {
		const struct smbc_gauge_info *known = &known_firmware[i].firmware;

		if (known->device == info->device && known->version == info->version &&
		    known->build == info->build)
			return known_firmware[i].broadcast_address;
	}
	return -ENOENT;
}
