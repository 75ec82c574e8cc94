/* Deep recursion with many live values, system calls and thread switches. Compiled without -mflat,
 * it makes SPARC's register windows overflow and underflow. */
#include "vlisp.h"

__asm__(".pushsection .data\n.globl vlisp_globals, vlisp_globals_end\n"
        "vlisp_globals:\nvlisp_globals_end:\n.popsection");

static word mix(word salt, word depth)
{
    if (depth == 0)
        return vlisp_open_input_file("absent") ? 0 : salt;
    word a = salt * 3 + depth, b = salt ^ depth << 4, c = a - b;
    if (depth % 97 == 0)
        vlisp_poll();
    word below = mix(a & 0xffff, depth - 1);
    if (depth < 6)
        below += mix(b & 0xffff, depth - 1);
    return (below * 5 + a + (b ^ below) + c) & 0xffffff;
}

int vlisp_main(void)
{
    int other = vlisp_create_thread(mix, 2, 700);
    vlisp_write_int(mix(1, 1000), &vlisp_stdout);
    vlisp_write_char(' ', &vlisp_stdout);
    vlisp_write_int(vlisp_join_thread(other), &vlisp_stdout);
    return 0;
}
