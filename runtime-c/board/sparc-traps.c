/* Traps on SPARC. */
#include "board.h"

enum { TRAPS = 256, VECTOR_WORDS = 4, WINDOW_OVERFLOW = 5 }; /* underflow is next */
enum { TRAPS_ENABLED = 0x20 }; /* in %psr */

const struct trap_cause vlisp_trap_causes[] = {
    {0x01, BAD_ADDRESS, " (bad address)"},
    {0x02, ILLEGAL, " (illegal instruction)"},
    {0x04, ILLEGAL, " (no FPU)"},
    {0x07, MISALIGNED, " (misaligned address)"},
    {0x09, BAD_ADDRESS, " (bad address)"},
    {0x2a, ARITHMETIC, " (division by zero)"},
    {0x2b, BAD_ADDRESS, " (bad address)"},
    {0x82, ARITHMETIC, " (division by zero)"},
    {0, OTHER_TRAP, ""},
};

/* For overflow, for underflow, and for the rest. */
extern const word vlisp_vectors[3][VECTOR_WORDS];

void vlisp_take_traps(void)
{
    word *table = (word *)vlisp_board.vectors;
    if (vlisp_board.vector_place == VECTORS_IN_RAM)
        for (size_t at = 0; at < TRAPS * VECTOR_WORDS; at++) {
            size_t kind = at / VECTOR_WORDS - WINDOW_OVERFLOW;
            table[at] = vlisp_vectors[kind < 2 ? kind : 2][at % VECTOR_WORDS];
        }
    __asm__ volatile("wr %0, %%tbr\n\trd %%psr, %%g1\n\twr %%g1, %1, %%psr\n\tnop\n\tnop\n\tnop"
                     :
                     : "r"(table), "i"(TRAPS_ENABLED)
                     : "g1", "memory");
}
