/* Reports a trap, which always ends the program. */
#include "board.h"
#include "report.h"

static void report_hexadecimal(const char *before, uint32_t number, int digits)
{
    vlisp_report(before);
    while (digits--) {
        unsigned digit = number >> 4 * digits & 15;
        vlisp_console_put(STANDARD_ERROR, digit < 10 ? '0' + digit : 'a' - 10 + digit);
    }
}

void vlisp_report_trap(unsigned number, uintptr_t instruction, const uintptr_t *accessed)
{
    /* If the driver itself traps, there is no way to say so. */
    static volatile bool reporting;
    if (reporting)
        vlisp_halt();
    reporting = true;

    const struct trap_cause *cause = vlisp_trap_causes;
    while (cause->number != number && cause->status != OTHER_TRAP)
        cause++;
    report_hexadecimal("trap 0x", number, 2);
    vlisp_report(cause->name);
    report_hexadecimal(" at 0x", instruction, 8);
    if (accessed)
        report_hexadecimal(", for 0x", *accessed, 8);
    vlisp_report("\n");
    vlisp_os_exit(cause->status);
}
