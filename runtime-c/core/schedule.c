/* Without a seed, threads take long turns in order. With one, turns are short and irregular, to
 * bring out races. */
#include "schedule.h"
#include "platform.h"
#include "report.h"

enum { STEADY_TURN = 256 };

static uint32_t state; /* of a xorshift generator; 0 if there is no seed */

static uint32_t draw(void)
{
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return state;
}

void vlisp_seed_schedule(void)
{
    const char *digits = vlisp_os_schedule_seed();
    if (!digits || !*digits)
        return;
    uint32_t seed = 0;
    for (; *digits; digits++) {
        if (*digits < '0' || *digits > '9')
            vlisp_fault("VLISP_SCHEDULE_SEED must be a decimal number", NULL);
        seed = seed * 10 + (*digits - '0');
    }
    /* Neighbouring seeds should give unrelated schedules, and none may leave the state zero. */
    state = (seed * 0x9e3779b9u) << 1 | 1;
    draw();
}

/* Turns grow with the cost of a switch, so that copying takes a bounded share of the time. */
int vlisp_turn_length(size_t copied_words)
{
    if (!state)
        return STEADY_TURN + copied_words;
    uint32_t bits = draw();
    uint32_t longest = (1u << (bits & 7)) - 1 + copied_words / 256;
    return 1 + (bits >> 8 & longest);
}

bool vlisp_skips_turn(void)
{
    return state && (draw() >> 8 & 3) == 0;
}
