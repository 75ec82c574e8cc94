/* Linux on 32-bit SPARC. */
enum {
    SYS_READ = 3, SYS_WRITE = 4, SYS_OPEN = 5, SYS_CLOSE = 6, SYS_BRK = 17,
    SYS_IOCTL = 54, SYS_FCNTL = 92, SYS_POLL = 153, SYS_EXIT_GROUP = 188,
};
enum { O_CREAT = 0x200, O_TRUNC = 0x400, O_LARGEFILE = 0x40000, TCGETS = 0x40245408 };

/* This is the only `save`. The window that a process starts in does not survive a call to
 * windowed C, so the flat program runs in the next one. */
__asm__(".pushsection .text._start, \"ax\"\n"
        ".align 4\n"
        ".globl _start\n"
        ".type _start, #function\n"
        "_start:\n"
        "    save %sp, -96, %sp\n"
        "    call vlisp_start\n"
        "     add %fp, 64, %o0\n"
        ".size _start, . - _start\n"
        ".popsection");

/* Returns the result, or the error number negated. */
static inline word system_call(word number, word first, word second, word third)
{
    register word g1 __asm__("g1") = number;
    register word o0 __asm__("o0") = first, o1 __asm__("o1") = second, o2 __asm__("o2") = third;
    __asm__ volatile("ta 0x10\n\tbcs,a 1f\n\t neg %0\n1:"
                     : "+r"(o0), "+r"(g1)
                     : "r"(o1), "r"(o2)
                     : "cc", "memory");
    return o0;
}
