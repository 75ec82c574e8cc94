/* vlisp_switch_stack(choose, base) for the 680x0: see core/thread.c. */
        .section .text.vlisp_switch_stack, "ax"
        .balign 2

        .globl  vlisp_switch_stack
        .type   vlisp_switch_stack, @function
vlisp_switch_stack:
        movem.l 4(%sp), %a0-%a1
        movem.l %d2-%d7/%a2-%a6, -(%sp)
        move.l  %sp, -(%a1)
        move.l  %a1, %sp
        jsr     (%a0)
        move.l  %a0, %sp
        movem.l (%sp)+, %d2-%d7/%a2-%a6
        rts
        .size   vlisp_switch_stack, . - vlisp_switch_stack
