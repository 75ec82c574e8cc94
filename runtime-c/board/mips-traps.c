/* Exceptions on MIPS. Code for MIPS I may run on a later CPU, so a table in RAM is filled
 * with vectors, which suits both. */
#include "board.h"

enum { VECTOR_WORDS = 4, TABLE_WORDS = 128, UNCACHED = 0x20000000 };
enum { BOOT_VECTORS = 1 << 22 }; /* in Status */
enum { LAST_WITH_ADDRESS = 5 };

const struct trap_cause vlisp_trap_causes[] = {
    {2, BAD_ADDRESS, " (unmapped load)"},
    {3, BAD_ADDRESS, " (unmapped store)"},
    {4, MISALIGNED, " (misaligned load)"},
    {5, MISALIGNED, " (misaligned store)"},
    {6, BAD_ADDRESS, " (bus error)"},
    {7, BAD_ADDRESS, " (bus error)"},
    {10, ILLEGAL, " (illegal instruction)"},
    {11, ILLEGAL, " (no coprocessor)"},
    {12, ARITHMETIC, " (overflow)"},
    {0, OTHER_TRAP, ""},
};

extern const word vlisp_vector[VECTOR_WORDS];

void vlisp_take_traps(void)
{
    uint32_t status = BOOT_VECTORS;
    if (vlisp_board.vector_place == VECTORS_IN_RAM) {
        /* An instruction fetch would not see what is still in the data cache. */
        word *table = (word *)(vlisp_board.vectors | UNCACHED);
        for (size_t at = 0; at < TABLE_WORDS; at++)
            table[at] = vlisp_vector[at % VECTOR_WORDS];
        status = 0;
    }
    __asm__ volatile("mtc0 %0, $12" : : "r"(status) : "memory");
}

/* From mips.S. The sign of `cause` says that the instruction is in a delay slot. */
_Noreturn void vlisp_handle_trap(int32_t cause, uintptr_t restart, uintptr_t accessed)
{
    unsigned number = cause >> 2 & 31;
    bool has_address = number != 0 && number <= LAST_WITH_ADDRESS;
    vlisp_report_trap(number, cause < 0 ? restart + 4 : restart, has_address ? &accessed : NULL);
}

void vlisp_halt(void)
{
    for (;;)
        continue;
}

void vlisp_os_flush_stack(void)
{
}
