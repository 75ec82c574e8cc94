/* Linux on the 680x0. */
enum {
    SYS_READ = 3, SYS_WRITE = 4, SYS_OPEN = 5, SYS_CLOSE = 6, SYS_BRK = 45,
    SYS_IOCTL = 54, SYS_FCNTL = 55, SYS_POLL = 168, SYS_EXIT_GROUP = 247,
};
enum { O_CREAT = 0x40, O_TRUNC = 0x200, O_LARGEFILE = 0x20000, TCGETS = 0x5401 };

__asm__(".pushsection .text._start, \"ax\"\n"
        ".balign 2\n"
        ".globl _start\n"
        ".type _start, @function\n"
        "_start:\n"
        "    move.l %sp, %a0\n"
        "    move.l %a0, -(%sp)\n"
        "    jsr vlisp_start\n"
        ".size _start, . - _start\n"
        ".popsection");

/* Returns the result, or the error number negated. */
static inline word system_call(word number, word first, word second, word third)
{
    register word d0 __asm__("d0") = number;
    register word d1 __asm__("d1") = first, d2 __asm__("d2") = second, d3 __asm__("d3") = third;
    __asm__ volatile("trap #0" : "+d"(d0) : "d"(d1), "d"(d2), "d"(d3) : "cc", "memory");
    return d0;
}
