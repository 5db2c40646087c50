// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * I2C adapters for the test guest. Raw transfers go out over the third serial port to ../bridge.c, which has
 * the wire format; SMBus framing and PEC are the kernel's own. The port is polled, so the adapters need no
 * process and still work in the last moments of a shutdown.
 *
 *   echo "NUMBER FUNCTION-MASK NAME" >/sys/module/sim_adapter/parameters/plug
 *   echo NUMBER >/sys/module/sim_adapter/parameters/unplug
 */
#include <linux/delay.h>
#include <linux/i2c.h>
#include <linux/io.h>
#include <linux/module.h>
#include <linux/serial_reg.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

/* ttyS2. The serial driver leaves it alone as long as nobody opens it. */
#define PORT 0x3e8
#define MAX_ADAPTERS 32

struct sim_adapter {
	struct i2c_adapter adapter;
	/* Not registered: an SMBus-only adapter has the kernel frame its calls on this one. */
	struct i2c_adapter framer;
	struct work_struct removal;
	u32 functions;
	bool unplugged;
};

static struct sim_adapter *adapters[MAX_ADAPTERS];
/* The kernel cannot register an adapter that has Host Notify and no parent. */
static struct device *parent;
static DEFINE_MUTEX(port_lock);

/* No time limit: a test that waits for this has its own. */
static void wait_for_port(u8 condition)
{
	while (!(inb(PORT + UART_LSR) & condition))
		usleep_range(50, 100);
}

static void send(const void *data, size_t size)
{
	for (const u8 *byte = data; size > 0; size--) {
		wait_for_port(UART_LSR_THRE);
		outb(*byte++, PORT + UART_TX);
	}
}

static void receive(void *data, size_t size)
{
	for (u8 *byte = data; size > 0; size--) {
		wait_for_port(UART_LSR_DR);
		*byte++ = inb(PORT + UART_RX);
	}
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *msgs, int count)
{
	struct sim_adapter *sim = adapter->algo_data;
	u8 request[] = { sim->adapter.nr, count };
	s16 result;

	if (READ_ONCE(sim->unplugged))
		return -ENODEV;

	mutex_lock(&port_lock);
	send(request, sizeof(request));
	for (int i = 0; i < count; i++) {
		u16 header[] = { msgs[i].addr, msgs[i].flags & ~I2C_M_DMA_SAFE, msgs[i].len };

		send(header, sizeof(header));
		if (!(msgs[i].flags & I2C_M_RD))
			send(msgs[i].buf, msgs[i].len);
	}
	receive(&result, sizeof(result));
	for (int i = 0; result >= 0 && i < count; i++) {
		if (msgs[i].flags & I2C_M_RD) {
			receive(&msgs[i].len, sizeof(msgs[i].len));
			receive(msgs[i].buf, msgs[i].len);
		}
	}
	mutex_unlock(&port_lock);
	return result;
}

static int smbus_transfer(struct i2c_adapter *adapter, u16 address, unsigned short flags, char direction,
			  u8 command, int size, union i2c_smbus_data *data)
{
	struct sim_adapter *sim = adapter->algo_data;

	return __i2c_smbus_xfer(&sim->framer, address, flags, direction, command, size, data);
}

static u32 functionality(struct i2c_adapter *adapter)
{
	struct sim_adapter *sim = adapter->algo_data;

	return sim->functions;
}

static const struct i2c_algorithm plain_i2c = { .master_xfer = transfer, .functionality = functionality };
static const struct i2c_algorithm smbus_only = { .smbus_xfer = smbus_transfer,
						 .functionality = functionality };

/* As work, because it waits until every program has closed the device. */
static void remove_adapter(struct work_struct *work)
{
	struct sim_adapter *sim = container_of(work, struct sim_adapter, removal);

	i2c_del_adapter(&sim->adapter);
	kfree(sim);
}

static int plug(const char *text, const struct kernel_param *parameter)
{
	struct sim_adapter *sim;
	unsigned int number;
	u32 functions;
	int name_at, r;

	if (sscanf(text, "%u %x %n", &number, &functions, &name_at) != 2 || number >= MAX_ADAPTERS)
		return -EINVAL;
	sim = kzalloc(sizeof(*sim), GFP_KERNEL);
	if (!sim)
		return -ENOMEM;

	INIT_WORK(&sim->removal, remove_adapter);
	sim->functions = functions;
	sim->framer.algo = &plain_i2c;
	sim->framer.algo_data = sim;
	sim->adapter.algo = functions & I2C_FUNC_I2C ? &plain_i2c : &smbus_only;
	sim->adapter.algo_data = sim;
	sim->adapter.dev.parent = parent;
	sim->adapter.owner = THIS_MODULE;
	sim->adapter.nr = number;
	strscpy(sim->adapter.name, text + name_at, sizeof(sim->adapter.name));
	strim(sim->adapter.name);

	r = i2c_add_numbered_adapter(&sim->adapter);
	if (r < 0) {
		kfree(sim);
		return r;
	}
	adapters[number] = sim;
	return 0;
}

static int unplug(const char *text, const struct kernel_param *parameter)
{
	unsigned int number;

	if (kstrtouint(text, 10, &number) < 0 || number >= MAX_ADAPTERS || !adapters[number])
		return -EINVAL;
	WRITE_ONCE(adapters[number]->unplugged, true);
	queue_work(system_long_wq, &adapters[number]->removal);
	adapters[number] = NULL;
	return 0;
}

static int __init start(void)
{
	outb(UART_LCR_WLEN8, PORT + UART_LCR);
	outb(UART_FCR_ENABLE_FIFO | UART_FCR_CLEAR_RCVR | UART_FCR_TRIGGER_14, PORT + UART_FCR);
	parent = root_device_register(KBUILD_MODNAME);
	return PTR_ERR_OR_ZERO(parent);
}

module_init(start);
module_param_call(plug, plug, NULL, NULL, 0200);
module_param_call(unplug, unplug, NULL, NULL, 0200);
MODULE_DESCRIPTION("I2C adapters in front of the smbcharger simulator");
MODULE_LICENSE("Dual MIT/GPL");
