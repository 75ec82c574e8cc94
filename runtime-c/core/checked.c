/* The checks of --checked on ports, arguments and the stack. */
#include "platform.h"
#include "port.h"
#include "report.h"

/* Looks at a port only once it is known to be one. */
static void check_open(const struct port *port, const char *where)
{
    if (!port)
        vlisp_fault("this is the null port: its file could not be opened", where);
    bool known = port == &vlisp_stdin || port == &vlisp_stdout || port == &vlisp_stderr;
    for (const struct port *open = vlisp_open_ports; open && !known; open = open->link)
        known = port == open;
    if (!known || port->state == CLOSED)
        vlisp_fault("this port is not open", where);
}

void vlisp_check_input_port(const struct port *port, const char *where)
{
    check_open(port, where);
    if (!is_input(port))
        vlisp_fault("this is not an input port", where);
}

void vlisp_check_output_port(const struct port *port, const char *where)
{
    check_open(port, where);
    if (!is_output(port))
        vlisp_fault("this is not an output port", where);
}

void vlisp_check_argument_index(int index, const char *where)
{
    int count = vlisp_command_line_count();
    if (index < 0 || index >= count)
        vlisp_fail(where, "index %d is outside a command line of length %d", index, count);
    const char *argument = vlisp_command_line_ref(index);
    vlisp_register_block(argument, vlisp_string_length(argument) + 1);
}

/* The first check fails, and finds the true limit. Threads take turns on the one stack, so it
 * serves for all of them. */
static uintptr_t stack_limit = UINTPTR_MAX;

static __attribute__((noinline)) void recheck_stack(uintptr_t depth, const char *where)
{
    stack_limit = vlisp_os_stack_limit();
    if (depth < stack_limit)
        vlisp_fault("stack overflow", where);
}

void vlisp_check_stack(const char *where)
{
    uintptr_t depth = (uintptr_t)__builtin_dwarf_cfa();
    if (depth < stack_limit)
        recheck_stack(depth, where);
}
