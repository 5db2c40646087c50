#include "service/loop.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>

#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/errand.h"
#include "base/log.h"

/* The buses report at about the same time, and one step serves them all. */
#define GATHER_US (20 * USEC_PER_MS)

/* It only ends the loop's wait. */
static int on_timer(sd_event_source *source, uint64_t usec, void *userdata)
{
	return 0;
}

static int on_news(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
	struct loop *loop = userdata;
	eventfd_t count;

	eventfd_read(fd, &count);
	output_wake_at(&loop->service.host, workers_have_urgent_news(loop) ? 0 : clock_now_us() + GATHER_US);
	return 0;
}

static void begin_exit(struct service *service)
{
	sd_notify(false, "STOPPING=1");
	service_exit(service);
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *userdata)
{
	struct service *service = userdata;

	if (info->ssi_signo == SIGHUP)
		reload_ask(&service->host);
	else
		begin_exit(service);
	return 0;
}

static int watch_signals(struct service *service)
{
	static const int handled[] = { SIGTERM, SIGINT, SIGHUP };
	sigset_t blocked;
	int r = 0;

	/* Before the first thread, which inherits the mask. */
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGCHLD);
	for (size_t i = 0; i < ARRAY_SIZE(handled); i++)
		sigaddset(&blocked, handled[i]);
	sigprocmask(SIG_BLOCK, &blocked, NULL);

	for (size_t i = 0; i < ARRAY_SIZE(handled) && r >= 0; i++)
		r = sd_event_add_signal(service->host.event, NULL, handled[i], on_signal, service);
	return r;
}

static int make_loop(struct loop *loop)
{
	struct output_host *host = &loop->service.host;
	sd_event_source *news;
	int r = sd_event_new(&host->event);

	if (r < 0)
		return r;
	loop->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (loop->wake_fd < 0)
		return -errno;
	errands_wake_through(loop->wake_fd);
	r = sd_event_add_io(host->event, &news, loop->wake_fd, EPOLLIN, on_news, loop);
	if (r < 0)
		return r;
	/* However many clients ask, the devices come first. */
	sd_event_source_set_priority(news, SD_EVENT_PRIORITY_IMPORTANT);
	sd_event_source_set_floating(news, true);
	sd_event_source_unref(news);

	r = sd_event_add_time(host->event, &loop->timer, CLOCK_BOOTTIME, 0, USEC_PER_MS, on_timer, loop);
	if (r < 0)
		return r;
	sd_event_source_set_priority(loop->timer, SD_EVENT_PRIORITY_IMPORTANT);

	/* The loop itself feeds the watchdog, so a loop that has stopped is restarted. */
	r = sd_event_set_watchdog(host->event, true);
	return r < 0 ? r : watch_signals(&loop->service);
}

/* Steps come between the handlers and never from one, so a step frees nothing that a handler uses. */
static int serve(struct loop *loop, struct config *config, const char *state_dir)
{
	struct service *service = &loop->service;
	struct output_host *host = &service->host;
	int r = make_loop(loop);

	if (r < 0) {
		config_free(config);
		return r;
	}
	r = service_start(service, config, state_dir);
	while (r >= 0) {
		if (host->is_second_daemon && !service->exiting)
			begin_exit(service);
		reload_collect(loop);
		if (clock_now_us() >= host->wake_us)
			service_step(service);
		if (service->phase == SERVICE_ENDED)
			return service->error;
		sd_event_source_set_time(loop->timer, host->wake_us);
		sd_event_source_set_enabled(loop->timer, SD_EVENT_ONESHOT);
		r = sd_event_run(host->event, UINT64_MAX);
	}
	return r;
}

int loop_run(struct config *config, const char *config_path, const char *state_dir, const char *runtime_dir)
{
	/* Static, because a worker that is stuck in a transfer outlives this function. */
	static struct loop loop;
	int r;

#ifdef __GLIBC__
	/* Left alone, glibc raises this default after a large answer, and then keeps megabytes for good. */
	mallopt(M_MMAP_THRESHOLD, 128 << 10);
#endif
	loop.service = (struct service){
		.host = { .runtime_dir = runtime_dir, .reload = reload_ask, .submit = workers_submit },
		/* NUT's socket and UPower's name are there by the time that D-Bus answers a reload. */
		.outputs = { &nut_output, &upower_output, &records_output, &dbus_output, &sleep_output,
			     &targets_output },
		.config_path = config_path,
	};
	r = serve(&loop, config, state_dir);
	if (r < 0 && r != -EADDRINUSE)
		log_error("Cannot run: %s.", strerror(-r));

	sd_bus_slot_unref(loop.call);
	sd_bus_slot_unref(loop.sleep_match);
	reload_done(&loop);
	errand_free((struct errand *)loop.command_check);
	service_done(&loop.service);
	sd_event_source_unref(loop.timer);
	sd_event_unref(loop.service.host.event);
	return r < 0 || loop.service.host.is_second_daemon ? EXIT_FAILURE : EXIT_SUCCESS;
}
