/* Lets polkit ask for a password on this terminal, where the session has no agent of its own. */
#pragma once

/* Does nothing for root, without pkttyagent, or a second time. The agent ends with this process. */
void polkit_agent_start(void);
