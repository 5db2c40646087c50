#include "machine.h"

#define FAILING_TAKES_US SECONDS(15)

void sleeper_take_request(void)
{
	struct sleeper *sleeper = &machine.sleeper;

	if (sleeper->outcome == HIBERNATION_REFUSED || machine.state != MACHINE_UP) {
		hibernation_note_refusal(&machine.service, "the scenario refuses");
		return;
	}
	if (sleeper->outcome == HIBERNATION_IGNORED)
		return;
	hibernation_note_sleep(&machine.service, true);
	/* Until the image is written, a loss of power is as bad as in a shutdown. */
	machine.state = MACHINE_GOING_DOWN;
	machine.rebooting = machine.forced = machine.guarded = false;
	machine.going_down_since_us = world_now_us();
	machine.down_at_us = sleeper->frozen_until_us =
		world_now_us() +
		(sleeper->outcome == HIBERNATION_FAILS ? FAILING_TAKES_US : machine.shutdown_takes_us);
}

static void wake(void)
{
	machine.sleeper.frozen_until_us = 0;
	machine.sleeper.asleep = false;
	machine.state = MACHINE_UP;
	hibernation_note_sleep(&machine.service, false);
}

void sleeper_resume(void)
{
	order("load %.2fW", machine.load_w);
	host.sleeps++;
	wake();
}

int64_t sleeper_step(int64_t end_us)
{
	struct sleeper *sleeper = &machine.sleeper;

	/* Packs that run empty meanwhile are followed by an ordinary boot here. */
	if (machine.state == MACHINE_DARK) {
		sleeper->frozen_until_us = 0;
		sleeper->asleep = false;
	}
	if (!sleeper->frozen_until_us)
		return -1;
	if (world_now_us() < sleeper->frozen_until_us)
		return min64(end_us, sleeper->frozen_until_us) - world_now_us();
	if (sleeper->outcome == HIBERNATION_FAILS) {
		wake();
		return -1;
	}
	if (!sleeper->asleep) {
		sleeper->asleep = true;
		sleeper->hibernations++;
		machine.state = MACHINE_HALTED;
		order("load 1W");
		return 0;
	}
	return min64(end_us - world_now_us(), SECONDS(10));
}
