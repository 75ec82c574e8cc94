/* Exceptions on the 680x0. */
#include "board.h"

enum { FIRST_EXCEPTION = 2, ADDRESS_ERROR = 3, LAST_STUB = 48, VECTORS = 256 };

const struct trap_cause vlisp_trap_causes[] = {
    {2, BAD_ADDRESS, " (bus error)"},
    {3, MISALIGNED, " (odd address)"},
    {4, ILLEGAL, " (illegal instruction)"},
    {5, ARITHMETIC, " (division by zero)"},
    {10, ILLEGAL, " (illegal instruction)"},
    {11, ILLEGAL, " (no coprocessor)"},
    {0, OTHER_TRAP, ""},
};

/* An instruction for each vector up to LAST_STUB, which serves the later ones too. */
extern const uint16_t vlisp_trap_stubs[];

void vlisp_take_traps(void)
{
    __asm__ volatile("move.w #0x2700, %%sr" ::: "cc");
    /* The table may well be at address 0. */
    const uint16_t *volatile *table = (const uint16_t *volatile *)vlisp_board.vectors;
    if (vlisp_board.vector_place == VECTORS_IN_RAM)
        for (unsigned vector = FIRST_EXCEPTION; vector < VECTORS; vector++)
            table[vector] = &vlisp_trap_stubs[vector < LAST_STUB ? vector : LAST_STUB];
#ifdef __mc68020__
    __asm__ volatile("movec %0, %%vbr" : : "r"(table) : "memory");
#endif
}

/* What the CPU pushes. A 68000 pushes no format, and has another frame for a failed access. */
union frame {
    struct {
        uint16_t status;
        uintptr_t instruction;
        uint16_t format_and_offset;
    } usual;
    struct {
        uint16_t kind_of_access;
        uintptr_t accessed;
        uint16_t opcode, status;
        uintptr_t instruction;
    } failed_access;
};

/* From m68k.S, with the address that follows the vector's stub. */
_Noreturn void vlisp_handle_trap(const union frame *frame, const uint16_t *after_stub)
{
    unsigned vector = after_stub - 1 - vlisp_trap_stubs;
    if (vector <= ADDRESS_ERROR && (frame->usual.format_and_offset & 0xfff) != 4 * vector)
        vlisp_report_trap(vector, frame->failed_access.instruction, &frame->failed_access.accessed);
    vlisp_report_trap(vector, frame->usual.instruction, NULL);
}

void vlisp_halt(void)
{
    for (;;)
        __asm__ volatile("stop #0x2700");
}

void vlisp_os_flush_stack(void)
{
}
