/* Linux on MIPS, o32. */
enum {
    SYS_READ = 4003, SYS_WRITE = 4004, SYS_OPEN = 4005, SYS_CLOSE = 4006, SYS_BRK = 4045,
    SYS_IOCTL = 4054, SYS_FCNTL = 4055, SYS_POLL = 4188, SYS_EXIT_GROUP = 4246,
};
enum { O_CREAT = 0x100, O_TRUNC = 0x200, O_LARGEFILE = 0x2000, TCGETS = 0x540d };

/* `__start` is where GNU ld expects a MIPS program to begin. */
__asm__(".pushsection .text._start, \"ax\"\n"
        ".set push\n"
        ".set noreorder\n"
        ".align 2\n"
        ".globl _start, __start\n"
        ".type _start, @function\n"
        "_start:\n"
        "__start:\n"
        "    lui $gp, %hi(_gp)\n"
        "    addiu $gp, $gp, %lo(_gp)\n"
        "    move $a0, $sp\n"
        "    j vlisp_start\n"
        "     addiu $sp, $sp, -16\n"
        ".size _start, . - _start\n"
        ".set pop\n"
        ".popsection");

/* Returns the result, or the error number negated. */
static inline word system_call(word number, word first, word second, word third)
{
    register word v0 __asm__("$2");
    register word a0 __asm__("$4") = first, a1 __asm__("$5") = second, a2 __asm__("$6") = third;
    register word failed __asm__("$7");
    /* To restart a call, old kernels step back over the instruction that loads its number. */
    __asm__ volatile("addu $2, $0, %2\n\tsyscall"
                     : "=&r"(v0), "=&r"(failed)
                     : "ir"(number), "r"(a0), "r"(a1), "r"(a2)
                     : "$1", "$3", "$8", "$9", "$10", "$11", "$12", "$13", "$14", "$15", "$24",
                       "$25", "hi", "lo", "memory");
    return failed ? -v0 : v0;
}
