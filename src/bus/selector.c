#include "bus/selector.h"

#include "bus/register.h"

int selection_confirm(struct smbc_bus *bus)
{
	struct selection *selection = &bus->muxes.selection;
	struct device selector = { .bus = bus, .address = selection->address, .pec_mode = PEC_OFF };
	struct register_state state = { .value = selection->word, .seen = true };

	if (!selection->pack_address || selection->is_empty)
		return 0;

	int r = register_read(&selector, &(struct register_spec){ .command = selection->command }, &state,
			      TRANSFER_TRIES);
	if (r < 0)
		return r == -EBADMSG ? device_refuse_noise(&selector) : r;
	if ((state.value ^ selection->word) & selection->mask)
		return MUX_MOVED;
	selection->word = state.value;
	return 0;
}
