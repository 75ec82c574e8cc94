/* What vlispc tells the runtime about the board (src/board/image.rs), and what the platform's
 * files share. */
#ifndef BOARD_H
#define BOARD_H

#include "driver.h"
#include "platform.h"

enum vector_place {
    VECTORS_LEFT_ALONE, /* a monitor owns them, and the CPU's mode too */
    VECTORS_IN_RAM, /* start-up writes them */
    VECTORS_IN_ROM, /* they begin the image */
};

extern const struct board {
    enum vector_place vector_place; /* first, for sparc.S */
    uintptr_t vectors;
    uintptr_t stack_bottom; /* where the heap must end */
    uint32_t is_relayed; /* whether `vlispc run` is at the other end of the console */
} vlisp_board;

extern byte vlisp_stack_top[];
extern const char vlisp_program_name[], vlisp_schedule_seed[];

/* From the linker. Variables begin and end on whole words. */
extern word __executable_start[], _etext[], __data_load[], __data_start[], _edata[], _end[];

/* `_start` comes here, with a stack. */
_Noreturn void vlisp_start(void);

/* The CPU's files define these. */
void vlisp_take_traps(void);
_Noreturn void vlisp_halt(void);

/* The statuses are those that a shell gives for the like signals. */
enum trap_status { ILLEGAL = 132, OTHER_TRAP = 133, MISALIGNED = 135, ARITHMETIC = 136, BAD_ADDRESS = 139 };

struct trap_cause {
    byte number, status;
    const char *name;
};

/* The CPU's own causes. The last has the status OTHER_TRAP, and stands for all the rest. */
extern const struct trap_cause vlisp_trap_causes[];

/* `accessed` may be null. */
_Noreturn void vlisp_report_trap(unsigned number, uintptr_t instruction, const uintptr_t *accessed);

void vlisp_console_put(int descriptor, byte character);

#endif
