/* From reset to the program, and all that the program asks of a machine with no system. */
#include "board.h"

enum { HEAP_STEP = 256, LARGEST_STACK_RESERVE = 64 << 10 };

byte *vlisp_stack_base = vlisp_stack_top;

__attribute__((weak)) void board_init(void)
{
}

/* A driver in PreScheme replaces this with its top-level forms. */
__attribute__((weak)) void vlisp_start_driver(void)
{
}

static void clear(word *start, word *end)
{
    while (start < end)
        *start++ = 0;
}

void vlisp_start(void)
{
    const word *first_value = __data_load;
    for (word *variable = __data_start; variable < _edata;)
        *variable++ = *first_value++;
    clear(_edata, _end);
    if (vlisp_board.vector_place != VECTORS_LEFT_ALONE)
        vlisp_take_traps();
    board_init();
    vlisp_start_driver();
    vlisp_exit(vlisp_main());
}

const char *const *vlisp_os_arguments(void)
{
    static const char *const arguments[] = {vlisp_program_name, NULL};
    return arguments;
}

const char *vlisp_os_schedule_seed(void)
{
    return vlisp_schedule_seed;
}

/* There are no files but the embedded ones. */
int vlisp_os_open(const char *name, bool for_output)
{
    (void)name, (void)for_output;
    return -1;
}

int vlisp_os_close(int descriptor)
{
    (void)descriptor;
    return 0;
}

const char *vlisp_os_error_text(int code)
{
    (void)code;
    return "input/output error";
}

uintptr_t vlisp_os_heap_start(void)
{
    return (uintptr_t)_end;
}

size_t vlisp_os_heap_capacity(void)
{
    return vlisp_board.stack_bottom - (uintptr_t)_end;
}

/* The heap is cleared as it grows, so that a board with much RAM starts as fast as any. */
uintptr_t vlisp_os_extend_heap(uintptr_t end)
{
    static word *cleared = _end;
    uintptr_t limit = vlisp_board.stack_bottom;
    if (end > limit)
        return 0;
    word *reached = (word *)(limit - end < HEAP_STEP ? limit : (end + HEAP_STEP) & -HEAP_STEP);
    clear(cleared, reached);
    if (reached > cleared)
        cleared = reached;
    return (uintptr_t)cleared;
}

bool vlisp_os_is_static(uintptr_t address)
{
    return (address >= (uintptr_t)__executable_start && address < (uintptr_t)_etext)
        || (address >= (uintptr_t)__data_start && address < (uintptr_t)_end);
}

uintptr_t vlisp_os_stack_limit(void)
{
    size_t reserve = ((uintptr_t)vlisp_stack_top - vlisp_board.stack_bottom) / 4;
    return vlisp_board.stack_bottom + (reserve < LARGEST_STACK_RESERVE ? reserve : LARGEST_STACK_RESERVE);
}
