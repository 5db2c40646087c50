/* Bus adapters as their Linux 6.1 drivers present them. */
#include "world.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define FIRST_USB_DEVICE 4
#define LAST_USB_DEVICE 127

#define BASIC_SMBUS                                                                  \
	(I2C_FUNC_SMBUS_BYTE | I2C_FUNC_SMBUS_BYTE_DATA | I2C_FUNC_SMBUS_WORD_DATA | \
	 I2C_FUNC_SMBUS_BLOCK_DATA)
#define PROCESS_CALLS (I2C_FUNC_SMBUS_PROC_CALL | I2C_FUNC_SMBUS_BLOCK_PROC_CALL)
#define ALL_SMBUS (I2C_FUNC_SMBUS_EMUL | I2C_FUNC_SMBUS_READ_BLOCK_DATA | I2C_FUNC_SMBUS_BLOCK_PROC_CALL)

static const struct sim_adapter adapters[] = {
	{
		.kind = "plain",
		.name = "smbcharger-sim",
		.funcs = I2C_FUNC_I2C | ALL_SMBUS,
		.address_nack = ENXIO,
		.data_nack = EIO,
	},
	{
		.kind = "i801",
		.name = "SMBus I801 adapter at efa0",
		.parent = "pci/0000:00:1f.4",
		.funcs = ALL_SMBUS | I2C_FUNC_SMBUS_HOST_NOTIFY,
		.address_nack = ENXIO,
		.data_nack = ENXIO,
		.native_smbus = true,
	},
	{
		.kind = "piix4",
		.name = "SMBus PIIX4 adapter port 0 at 0b00",
		.parent = "pci/0000:00:14.0",
		.funcs = BASIC_SMBUS | I2C_FUNC_SMBUS_QUICK,
		.address_nack = ENXIO,
		.data_nack = ENXIO,
		.native_smbus = true,
		.ignores_pec = true,
	},
	{
		.kind = "bcm2835",
		.name = "bcm2835 (i2c@7e804000)",
		.parent = "platform/fe804000.i2c",
		.funcs = I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL,
		.address_nack = EREMOTEIO,
		.data_nack = EREMOTEIO,
		.block_read = SIM_BLOCK_COUNT_ONLY,
		.read_must_be_last = true,
	},
	{
		.kind = "designware",
		.name = "Synopsys DesignWare I2C adapter",
		.funcs = I2C_FUNC_I2C | I2C_FUNC_10BIT_ADDR | BASIC_SMBUS | I2C_FUNC_SMBUS_I2C_BLOCK,
		.address_nack = EREMOTEIO,
		.data_nack = EREMOTEIO,
		.block_read = SIM_BLOCK_CLAMPED,
		.no_empty_read = true,
		.no_empty_write = true,
	},
	{
		.kind = "cp2112",
		.name = "CP2112 SMBus Bridge on hidraw0",
		.link = SIM_LINK_HID,
		.funcs = I2C_FUNC_I2C | BASIC_SMBUS | I2C_FUNC_SMBUS_I2C_BLOCK | PROCESS_CALLS,
		.address_nack = ETIMEDOUT,
		.data_nack = EIO,
		.block_read = SIM_BLOCK_FIXED,
		.native_smbus = true,
		.ignores_pec = true,
		.no_empty_read = true,
		.max_combined_write = 16,
		.max_write = 61,
		.max_read = 512,
	},
	{
		.kind = "mcp2221",
		.name = "MCP2221 usb-i2c bridge on hidraw0",
		.link = SIM_LINK_HID,
		.funcs = I2C_FUNC_I2C | (ALL_SMBUS & ~I2C_FUNC_SMBUS_PEC),
		.address_nack = ENXIO,
		.data_nack = EIO,
		.block_read = SIM_BLOCK_BROKEN,
		.native_smbus = true,
		.ignores_pec = true,
		.max_combined_write = UINT16_MAX,
	},
	{
		.kind = "ft260",
		.name = "FT260 usb-i2c bridge on hidraw0",
		.link = SIM_LINK_HID,
		.funcs = I2C_FUNC_I2C | BASIC_SMBUS | I2C_FUNC_SMBUS_QUICK | I2C_FUNC_SMBUS_I2C_BLOCK,
		.address_nack = EIO,
		.data_nack = EIO,
		.block_read = SIM_BLOCK_BY_CALLER,
		.native_smbus = true,
		.ignores_pec = true,
		.max_combined_write = 2,
	},
	{
		.kind = "tiny-usb",
		.name = "i2c-tiny-usb at bus 001 device",
		.link = SIM_LINK_USB,
		.unplugged = EIO,
		.funcs = I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL,
		.address_nack = ENXIO,
		.data_nack = EIO,
		.block_read = SIM_BLOCK_COUNT_ONLY,
		.no_empty_read = true,
	},
};

const struct sim_adapter *sim_find_adapter(const char *kind)
{
	for (size_t i = 0; i < SIM_COUNT(adapters); i++)
		if (strcmp(adapters[i].kind, kind) == 0)
			return &adapters[i];
	return NULL;
}

static bool accepts_message(const struct sim_adapter *adapter, const struct i2c_msg *msg, bool last)
{
	bool read = msg->flags & I2C_M_RD;
	unsigned limit = read ? adapter->max_read : adapter->max_write;

	if (msg->len == 0 && (read ? adapter->no_empty_read : adapter->no_empty_write))
		return false;
	return (limit == 0 || msg->len <= limit) && !(read && !last && adapter->read_must_be_last);
}

bool sim_adapter_accepts(const struct sim_adapter *adapter, const struct i2c_msg *msgs, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!accepts_message(adapter, &msgs[i], i + 1 == count))
			return false;
	if (adapter->max_combined_write == 0 || count == 1)
		return true;
	return count == 2 && !(msgs[0].flags & I2C_M_RD) && (msgs[1].flags & I2C_M_RD) &&
	       msgs[0].addr == msgs[1].addr && msgs[0].len <= adapter->max_combined_write;
}

void sim_bus_describe(struct sim_world *world, struct sim_bus *bus)
{
	const struct sim_adapter *adapter = bus->adapter;
	const char *parent = bus->parent[0] ? bus->parent : adapter->parent;
	char between[96] = "";

	/* The host hands out its addresses in turn, to whichever device comes next. */
	if (adapter->link == SIM_LINK_USB && !bus->usb_address)
		bus->usb_address =
			FIRST_USB_DEVICE + world->usb_plugs++ % (LAST_USB_DEVICE - FIRST_USB_DEVICE + 1);
	if (bus->name[0] || adapter->link != SIM_LINK_USB)
		snprintf(bus->shown.name, sizeof(bus->shown.name), "%s",
			 bus->name[0] ? bus->name : adapter->name);
	else
		snprintf(bus->shown.name, sizeof(bus->shown.name), "%s %03u", adapter->name,
			 bus->usb_address);

	if (parent)
		snprintf(bus->shown.parent, sizeof(bus->shown.parent), "%s", parent);
	else if (adapter->link == SIM_LINK_ONBOARD)
		snprintf(bus->shown.parent, sizeof(bus->shown.parent), "platform/sim%u.i2c", bus->label);
	else
		snprintf(bus->shown.parent, sizeof(bus->shown.parent), "usb/1-%u", bus->label);

	/* Below a USB device comes its interface, and below that a HID device, which is counted anew. */
	const char *port = strchr(bus->shown.parent, '/');

	if (adapter->link == SIM_LINK_USB)
		snprintf(between, sizeof(between), "%s:1.0", port);
	else if (adapter->link == SIM_LINK_HID)
		snprintf(between, sizeof(between), "%s:1.0/0003:0000:0000.%04X", port, bus->plug_id);
	snprintf(bus->shown.device, sizeof(bus->shown.device), "%s%s/i2c-%u", bus->shown.parent, between,
		 bus->number);
}

int sim_bus_unplugged_error(const struct sim_bus *bus)
{
	if (bus->unplugged)
		return -bus->unplugged;
	return bus->adapter->unplugged ? -bus->adapter->unplugged : -ENODEV;
}

bool sim_adapter_at(const struct sim_world *world, size_t index, struct sim_adapter_info *ret)
{
	for (const struct sim_bus *bus = world->buses; bus < world->buses + world->bus_count; bus++) {
		if (!bus->plugged || index-- > 0)
			continue;
		*ret = (struct sim_adapter_info){
			.number = (int)bus->number,
			.name = bus->shown.name,
			.parent = bus->shown.parent,
			.device = bus->shown.device,
			.funcs = bus->adapter->funcs,
			.denied = bus->denied,
			.plug_id = bus->plug_id,
			.transfers = bus->transfers,
			.bits = bus->bits,
		};
		return true;
	}
	return false;
}
