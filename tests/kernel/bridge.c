/*
 * The simulated world behind the guest's adapters. It runs outside the guest, and so outlives a shutdown.
 *
 * Each line on stdin is an order, answered with "ok TEXT" or "error TEXT". Two orders are its own: "new"
 * starts an empty world, and "adapters" lists "NUMBER FUNCTION-MASK NAME;" for each one that is plugged in.
 * Orders and transfers are logged to stderr.
 *
 * QEMU connects the guest's serial port to the socket named by the argument. In x86 byte order:
 *   request: u8 bus, u8 count, and per message u16 address, flags and length, then the data of a write
 *   reply:   s16 count or -errno, and on success per read message u16 length and the data
 */
#include <err.h>
#include <linux/i2c-dev.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "errno-name.h"
#include "sim.h"

#define MAX_MESSAGE_SIZE 8192

struct bridge {
	struct sim_world *world;
	uint64_t caught_up_us;
};

static uint64_t monotonic_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * SIM_SECOND + now.tv_nsec / 1000;
}

static double seconds(const struct bridge *bridge)
{
	return (double)sim_now_us(bridge->world) / (double)SIM_SECOND;
}

static void log_transfer(void *userdata, int number, const char *bytes, int result)
{
	bool failed = result < 0 && !strstr(bytes, "NACK");

	fprintf(stderr, "%.3f i2c-%d %s%s%s\n", seconds(userdata), number, bytes, failed ? " ! " : "",
		failed ? sim_errno_name(-result) : "");
}

static void start_world(struct bridge *bridge)
{
	sim_world_free(bridge->world);
	bridge->world = sim_world_new(1);
	if (!bridge->world)
		errx(EXIT_FAILURE, "out of memory");
	sim_set_tracer(bridge->world, log_transfer, bridge);
}

static void catch_up(struct bridge *bridge)
{
	uint64_t now_us = monotonic_us();

	sim_advance(bridge->world, now_us - bridge->caught_up_us);
	bridge->caught_up_us = now_us;
}

static void list_adapters(const struct bridge *bridge)
{
	struct sim_adapter_info adapter;

	printf("ok ");
	for (size_t i = 0; sim_adapter_at(bridge->world, i, &adapter); i++)
		printf("%d %lx %s;", adapter.number, adapter.funcs, adapter.name);
	printf("\n");
}

/* The tests wait for each answer, so no second line hides from poll() in the buffer of stdin. */
static bool serve_order(struct bridge *bridge)
{
	char line[4096];

	if (!fgets(line, sizeof(line), stdin))
		return false;
	line[strcspn(line, "\n")] = '\0';
	catch_up(bridge);
	if (strcmp(line, "state") != 0)
		fprintf(stderr, "%.3f order: %s\n", seconds(bridge), line);

	if (strcmp(line, "new") == 0) {
		start_world(bridge);
		printf("ok\n");
	} else if (strcmp(line, "adapters") == 0) {
		list_adapters(bridge);
	} else {
		int r = sim_order(bridge->world, line);

		printf("%s %s\n", r < 0 ? "error" : "ok", sim_reply(bridge->world));
	}
	return fflush(stdout) == 0;
}

static bool receive(int wire, void *data, size_t size)
{
	return size == 0 || recv(wire, data, size, MSG_WAITALL) == (ssize_t)size;
}

static bool reply(int wire, const void *data, size_t size)
{
	return send(wire, data, size, MSG_NOSIGNAL) == (ssize_t)size;
}

static bool receive_message(int wire, struct i2c_msg *msg)
{
	uint16_t header[3];

	if (!receive(wire, header, sizeof(header)) || header[2] > MAX_MESSAGE_SIZE)
		return false;
	msg->addr = header[0];
	msg->flags = header[1];
	msg->len = header[2];
	return (msg->flags & I2C_M_RD) || receive(wire, msg->buf, msg->len);
}

/* False once the guest is gone. */
static bool serve_transfer(struct bridge *bridge, int wire)
{
	static uint8_t buffers[I2C_RDWR_IOCTL_MAX_MSGS][MAX_MESSAGE_SIZE + I2C_SMBUS_BLOCK_MAX];
	struct i2c_msg msgs[I2C_RDWR_IOCTL_MAX_MSGS];
	struct {
		uint8_t bus, count;
	} request;

	if (!receive(wire, &request, sizeof(request)) || request.count > I2C_RDWR_IOCTL_MAX_MSGS)
		return false;
	for (size_t i = 0; i < request.count; i++) {
		msgs[i].buf = buffers[i];
		if (!receive_message(wire, &msgs[i]))
			return false;
	}

	catch_up(bridge);
	int16_t result = sim_transfer(bridge->world, request.bus, msgs, request.count);
	usleep(sim_take_stall_us(bridge->world));

	bool alive = reply(wire, &result, sizeof(result));
	for (size_t i = 0; alive && result >= 0 && i < request.count; i++)
		if (msgs[i].flags & I2C_M_RD)
			alive = reply(wire, &msgs[i].len, sizeof(msgs[i].len)) &&
				reply(wire, msgs[i].buf, msgs[i].len);
	return alive;
}

static int listen_at(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) < 0 || listen(fd, 1) < 0)
		err(EXIT_FAILURE, "cannot listen at %s", path);
	return fd;
}

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(2, "usage: bridge SOCKET");

	struct bridge bridge = { .caught_up_us = monotonic_us() };
	int listener = listen_at(argv[1]);
	int wire = -1;

	start_world(&bridge);
	for (;;) {
		struct pollfd fds[] = { { .fd = STDIN_FILENO, .events = POLLIN },
					{ .fd = wire < 0 ? listener : wire, .events = POLLIN } };

		if (poll(fds, 2, -1) < 0)
			err(EXIT_FAILURE, "poll");
		if (fds[0].revents && !serve_order(&bridge))
			break;
		if (!fds[1].revents)
			continue;
		if (wire < 0) {
			wire = accept(listener, NULL, NULL);
		} else if (!serve_transfer(&bridge, wire)) {
			close(wire);
			wire = -1;
		}
	}
	sim_world_free(bridge.world);
	return EXIT_SUCCESS;
}
