/* The command line: the program's name, the built-in arguments, and then the platform's. */
#include "built_in.h"
#include "platform.h"

static int built_in_count(void)
{
    return &vlisp_built_in_arguments ? vlisp_built_in_arguments.count : 0;
}

int vlisp_command_line_count(void)
{
    static int count;
    const char *const *arguments = vlisp_os_arguments();
    while (arguments[count])
        count++;
    return count + built_in_count();
}

const char *vlisp_command_line_ref(int index)
{
    if (index <= 0)
        return vlisp_os_arguments()[0];
    if (index > built_in_count())
        return vlisp_os_arguments()[index - built_in_count()];
    const char *argument = vlisp_built_in_arguments.strings;
    while (--index)
        argument += vlisp_string_length(argument) + 1;
    return argument;
}
