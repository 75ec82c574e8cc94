/* vlisp_switch_stack(choose, base) for SPARC: see core/thread.c. */
        .section .text.vlisp_switch_stack, "ax"
        .align  4

        .globl  vlisp_switch_stack
        .type   vlisp_switch_stack, #function
vlisp_switch_stack:
        sub     %sp, 72, %sp
        .set    offset, 0
        .irp    pair, %l0, %l2, %l4, %l6, %i0, %i2, %i4, %i6
        std     \pair, [%sp + offset]
        .set    offset, offset + 8
        .endr
        st      %o7, [%sp + 64]
        mov     %o0, %g1
        mov     %sp, %o0
        andn    %o1, 7, %o1
        call    %g1
         sub    %o1, 96, %sp            /* the smallest frame that the ABI allows */
        .set    offset, 0
        .irp    pair, %l0, %l2, %l4, %l6, %i0, %i2, %i4, %i6
        ldd     [%o0 + offset], \pair
        .set    offset, offset + 8
        .endr
        ld      [%o0 + 64], %o7
        retl
         add    %o0, 72, %sp
        .size   vlisp_switch_stack, . - vlisp_switch_stack
