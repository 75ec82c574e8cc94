/* The command line. */
#include "platform.h"

int vlisp_command_line_count(void)
{
    static int count;
    const char *const *arguments = vlisp_os_arguments();
    while (arguments[count])
        count++;
    return count;
}

const char *vlisp_command_line_ref(int index)
{
    return vlisp_os_arguments()[index];
}
