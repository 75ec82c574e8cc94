/* What the output ports need of Linux, beyond platform.h. */
#ifndef LINUX_H
#define LINUX_H

#include "platform.h"

/* Returns how many bytes it wrote, which is at least 1, or a negative error code. */
int vlisp_os_write(int descriptor, const void *bytes, size_t count);
/* Whether someone is watching the output, and so wants each line at once. */
bool vlisp_os_is_terminal(int descriptor);

#endif
