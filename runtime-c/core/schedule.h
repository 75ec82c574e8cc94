/* The scheduler's choices. They depend on the seed in VLISP_SCHEDULE_SEED and on nothing else. */
#ifndef SCHEDULE_H
#define SCHEDULE_H

#include "vlisp.h"

void vlisp_seed_schedule(void);
/* How many switch points a turn lasts, if a switch must copy this many words. At least 1. */
int vlisp_turn_length(size_t copied_words);
/* Whether the thread that is next in line goes to the back of it instead. */
bool vlisp_skips_turn(void);

#endif
