/* Traps on SPARC. */
#include "board.h"

enum { TRAPS = 256, WINDOW_OVERFLOW = 5, WINDOW_UNDERFLOW = 6 };
enum { TRAPS_ENABLED = 0x20 }; /* in %psr */

const struct trap_cause vlisp_trap_causes[] = {
    {0x01, BAD_ADDRESS, " (bad instruction address)"},
    {0x02, ILLEGAL, " (illegal instruction)"},
    {0x04, ILLEGAL, " (no floating point)"},
    {0x07, MISALIGNED, " (misaligned address)"},
    {0x09, BAD_ADDRESS, " (bad data address)"},
    {0x2a, ARITHMETIC, " (division by zero)"},
    {0x2b, BAD_ADDRESS, " (bad data address)"},
    {0x82, ARITHMETIC, " (division by zero)"},
    {0, OTHER_TRAP, ""},
};

/* For overflow, for underflow, and for the rest. */
extern const struct vector {
    word instructions[4];
} vlisp_vectors[3];

void vlisp_take_traps(void)
{
    struct vector *table = (struct vector *)vlisp_board.vectors;
    if (vlisp_board.vector_place == VECTORS_IN_RAM)
        for (unsigned trap = 0; trap < TRAPS; trap++)
            table[trap] = vlisp_vectors[trap == WINDOW_OVERFLOW ? 0 : trap == WINDOW_UNDERFLOW ? 1 : 2];
    __asm__ volatile("wr %0, %%tbr\n\trd %%psr, %%g1\n\twr %%g1, %1, %%psr\n\tnop\n\tnop\n\tnop"
                     :
                     : "r"(table), "i"(TRAPS_ENABLED)
                     : "g1", "memory");
}
