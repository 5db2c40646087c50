/* A state file is either refused with a cause, or the daemon runs on it and can read what it then saves. */
#include "answers.h"
#include "base/clock.h"
#include "base/file.h"
#include "fuzz.h"
#include "state/format.h"
#include "virtual_daemon.h"

#define CONFIG                                                                                              \
	"chargers = ({ name = \"main\"; model = \"pmm35\"; bus = 1; charge_limit = \"90%\"; });"            \
	"shutdown = { after = \"1 h\"; required_runtime = \"10 min\"; }; self_test = { every = \"7 d\"; };" \
	"poll = { mains = \"1 s\"; };"

static bool decodes(const char *text)
{
	const struct moment moment = { clock_now_us(), clock_wall_us(), clock_boot_id(), false };
	struct state_origin origin;
	struct saved saved;
	char why[MESSAGE_SIZE] = "";
	int r;

	saved_init(&saved);
	r = state_decode(text, &moment, &saved, &origin, why, sizeof(why));
	REQUIRE(r == 0 || (why[0] && saved.charger_count == 0 && saved.pack_count == 0));
	saved_done(&saved);
	return r == 0;
}

static void run_on(const char *text)
{
	file_replace(HOST_STATE_DIR, "state.json", text);
	file_replace(HOST_RUNTIME_DIR, "runtime.json", text);
	REQUIRE(virtual_daemon_start(CONFIG));
	virtual_daemon_run_for(2 * USEC_PER_SEC);
	check_answers();
	virtual_world_order("mains off");
	virtual_daemon_run_for(3 * USEC_PER_SEC);
	check_answers();
	virtual_daemon_stop();

	/* The host aborts if this finds the file damaged. */
	REQUIRE(virtual_daemon_start(CONFIG));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = fuzz_string(data, size);

	virtual_world_build(SIM_DEFAULT_WORLD
			    "; pack main manufacturer=M device_name=D date=2024-06-15 serial=1");
	if (decodes(text))
		run_on(text);
	virtual_world_end();
	free(text);
	return 0;
}
