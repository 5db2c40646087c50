/* For the targets that run the daemon. */
#pragma once

/* Every answer of the running virtual daemon must be whole JSON, whatever it has been fed. */
void check_answers(void);
