/* Reset and exceptions on the 680x0. */

#define LAST_STUB 48

        .section .text._start, "ax"
        .balign 2
        .weak   _start
        .globl  vlisp_reset
        .type   vlisp_reset, @function
_start:
vlisp_reset:
        lea     vlisp_stack_top, %sp
        jsr     vlisp_start
        .size   vlisp_reset, . - vlisp_reset

        /* A 68000 does not say which vector it took, so each pushes a return address of its own. */
        .section .text.vlisp_trap_stubs, "ax"
        .balign 2
        .globl  vlisp_trap_stubs
        .type   vlisp_trap_stubs, @function
vlisp_trap_stubs:
        .rept   LAST_STUB + 1
        bsr.s   1f
        .endr
        nop                             /* a short branch cannot go to the next instruction */
1:      pea     4(%sp)
        jsr     vlisp_handle_trap
        .size   vlisp_trap_stubs, . - vlisp_trap_stubs

        /* For a ROM that the CPU sees at address 0 only while it resets. */
        .section .rodata.vlisp_reset_vector, "a"
        .balign 2
        .weak   vlisp_reset_vector
        .type   vlisp_reset_vector, @object
vlisp_reset_vector:
        .long   vlisp_stack_top, _start
        .size   vlisp_reset_vector, . - vlisp_reset_vector

        .section .rodata.vlisp_rom_vectors, "a"
        .balign 2
        .weak   vlisp_rom_vectors
        .type   vlisp_rom_vectors, @object
vlisp_rom_vectors:
        .long   vlisp_stack_top, _start
        .set    vector, 2
        .rept   LAST_STUB - 2
        .long   vlisp_trap_stubs + 2 * vector
        .set    vector, vector + 1
        .endr
        .rept   256 - LAST_STUB
        .long   vlisp_trap_stubs + 2 * LAST_STUB
        .endr
        .size   vlisp_rom_vectors, . - vlisp_rom_vectors
