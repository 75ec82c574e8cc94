/* What the runtime needs from the machine beneath it. A platform, linux/ or board/, defines all of
 * this, the output ports, and a `_start` that ends in `vlisp_exit(vlisp_main())`. */
#ifndef PLATFORM_H
#define PLATFORM_H

#include "vlisp.h"

enum { STANDARD_INPUT, STANDARD_OUTPUT, STANDARD_ERROR };

/* These return a negative error code on failure. A transfer may be short, and is never
 * interrupted; a read of nothing is the end of the file. */
int vlisp_os_open(const char *name, bool for_output);
int vlisp_os_close(int descriptor);
int vlisp_os_read(int descriptor, void *bytes, size_t count);
const char *vlisp_os_error_text(int code);

_Noreturn void vlisp_os_exit(int status);

/* The program's name and its arguments, ended by a null pointer. */
const char *const *vlisp_os_arguments(void);
/* The text of VLISP_SCHEDULE_SEED, or null. */
const char *vlisp_os_schedule_seed(void);

/* The heap is one range of addresses that grows upward, and new memory is zero. `extend` makes it
 * reach at least `end` and returns where it ends now, or 0 if there is no more. */
uintptr_t vlisp_os_heap_start(void);
uintptr_t vlisp_os_extend_heap(uintptr_t end);
/* The heap will never have more bytes than this. */
size_t vlisp_os_heap_capacity(void);

/* Whether an address is in the executable's own code, constants or variables. */
bool vlisp_os_is_static(uintptr_t address);

/* The stack grows down from its base. At the limit there is still room to report a fault. */
extern byte *vlisp_stack_base;
uintptr_t vlisp_os_stack_limit(void);
/* Writes to the stack whatever part of it the CPU holds back: SPARC's register windows. */
void vlisp_os_flush_stack(void);

#endif
