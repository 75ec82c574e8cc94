/* The Linux platform. A header for each CPU supplies `_start`, `system_call` and the numbers. */
#include "linux.h"

#if defined(__mips__)
#include "mips.h"
#elif defined(__sparc__)
#include "sparc.h"
#else
#include "m68k.h"
#endif

enum { EINTR = 4, EBADF = 9, EAGAIN = 11, EISDIR = 21, EFBIG = 27, ENOSPC = 28, EPIPE = 32 };
enum { O_RDONLY = 0, O_WRONLY = 1, F_DUPFD = 0, POLLIN = 1, POLLOUT = 4 };

enum {
    HEAP_STEP = 256 << 10,
    STACK_BYTES = 8 << 20,
    STACK_RESERVE = 64 << 10, /* for the frame that crosses the limit, and for the report */
};

/* Where the kernel left the count of arguments. They follow it, and then the environment. */
byte *vlisp_stack_base;

/* `_start` comes here. */
_Noreturn void vlisp_start(byte *stack)
{
    vlisp_stack_base = stack;
    vlisp_exit(vlisp_main());
}

void vlisp_os_exit(int status)
{
    for (;;)
        system_call(SYS_EXIT_GROUP, status, 0, 0);
}

const char *const *vlisp_os_arguments(void)
{
    return (const char *const *)vlisp_stack_base + 1;
}

static const char *const *environment(void)
{
    return vlisp_os_arguments() + *(word *)vlisp_stack_base + 1;
}

const char *vlisp_os_schedule_seed(void)
{
    const char *name = "VLISP_SCHEDULE_SEED";
    for (const char *const *entry = environment(); *entry; entry++) {
        size_t same = 0;
        while (name[same] && name[same] == (*entry)[same])
            same++;
        if (!name[same] && (*entry)[same] == '=')
            return *entry + same + 1;
    }
    return NULL;
}

int vlisp_os_open(const char *name, bool for_output)
{
    int flags = O_LARGEFILE | (for_output ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY), descriptor;
    do
        descriptor = system_call(SYS_OPEN, (word)name, flags, 0666);
    while (descriptor == -EINTR);
    if (descriptor < 0 || descriptor > STANDARD_ERROR)
        return descriptor;
    /* A standard stream was closed when we started. What is meant for it must not land in this file. */
    int moved = system_call(SYS_FCNTL, descriptor, F_DUPFD, STANDARD_ERROR + 1);
    vlisp_os_close(descriptor);
    return moved;
}

int vlisp_os_close(int descriptor)
{
    int result = system_call(SYS_CLOSE, descriptor, 0, 0);
    return result == -EINTR ? 0 : result; /* it is closed all the same */
}

/* Waits out signals, and descriptors that someone has made non-blocking. */
static __attribute__((noinline)) int transfer(int descriptor, const void *bytes, size_t count, int call)
{
    for (;;) {
        int result = system_call(call, descriptor, (word)bytes, count);
        if (result == -EAGAIN) {
            struct {
                int descriptor;
                short wanted, happened;
            } request = {descriptor, call == SYS_READ ? POLLIN : POLLOUT, 0};
            system_call(SYS_POLL, (word)&request, 1, -1);
        } else if (result != -EINTR) {
            return result;
        }
    }
}

int vlisp_os_read(int descriptor, void *bytes, size_t count)
{
    return transfer(descriptor, bytes, count, SYS_READ);
}

int vlisp_os_write(int descriptor, const void *bytes, size_t count)
{
    int written = transfer(descriptor, bytes, count, SYS_WRITE);
    return written == 0 ? -ENOSPC : written;
}

const char *vlisp_os_error_text(int code)
{
    switch (-code) {
    case EBADF: return "it is closed";
    case EISDIR: return "it is a directory";
    case EFBIG: return "the file is too large";
    case ENOSPC: return "no space is left on the device";
    case EPIPE: return "broken pipe";
    default: return "input/output error";
    }
}

bool vlisp_os_is_terminal(int descriptor)
{
    word settings[16];
    return system_call(SYS_IOCTL, descriptor, TCGETS, (word)settings) == 0;
}

/* brk returns the break that results, and so the old one if it fails. */
static uintptr_t set_break(uintptr_t end)
{
    return system_call(SYS_BRK, end, 0, 0);
}

uintptr_t vlisp_os_heap_start(void)
{
    return set_break(0);
}

uintptr_t vlisp_os_extend_heap(uintptr_t end)
{
    uintptr_t rounded = (end + HEAP_STEP - 1) & -HEAP_STEP;
    return rounded >= end && set_break(rounded) == rounded ? rounded : 0;
}

size_t vlisp_os_heap_capacity(void)
{
    return SIZE_MAX;
}

bool vlisp_os_is_static(uintptr_t address)
{
    extern const byte __executable_start[], _end[];
    return address >= (uintptr_t)__executable_start && address < (uintptr_t)_end;
}

/* The stack's size counts from the end of the last string that the kernel put on it. */
uintptr_t vlisp_os_stack_limit(void)
{
    const char *const *end = environment();
    while (*end)
        end++;
    const char *last = end[-1] ? end[-1] : end[-2];
    return (uintptr_t)last + vlisp_string_length(last) - STACK_BYTES + STACK_RESERVE;
}

void vlisp_os_flush_stack(void)
{
#ifdef __sparc__
    __asm__ volatile("ta 3" ::: "memory");
#endif
}
