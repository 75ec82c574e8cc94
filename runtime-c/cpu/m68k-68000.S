/* Multiplication and division of words for the 68000, under our names and those that GCC calls. */
        .cfi_sections .debug_frame

        .macro  entry ours, gccs
        .globl  \ours
        .weak   \gccs
        .type   \ours, @function
\ours:
\gccs:
        .endm

        .macro  leave name
        rts
        .size   \name, . - \name
        .endm

        .section .text.vlisp_multiply, "ax"
        .balign 2

        .cfi_startproc
        entry   vlisp_multiply, __mulsi3
        move.w  4(%sp), %d0
        mulu.w  10(%sp), %d0
        move.w  6(%sp), %d1
        mulu.w  8(%sp), %d1
        add.w   %d1, %d0                /* the cross products count only in the upper half */
        swap    %d0
        clr.w   %d0
        move.w  6(%sp), %d1
        mulu.w  10(%sp), %d1
        add.l   %d1, %d0
        leave   vlisp_multiply
        .cfi_endproc

        .section .text.vlisp_divide, "ax"
        .balign 2

        .cfi_startproc
        entry   vlisp_divide, __divsi3
        movem.l 4(%sp), %d0-%d1
        bsr.s   divide_magnitudes
        tst.b   4(%sp)
        bpl.s   1f
        neg.l   %d0
1:      tst.b   8(%sp)
        bpl.s   1f
        neg.l   %d0
1:      leave   vlisp_divide

        entry   vlisp_remainder, __modsi3
        movem.l 4(%sp), %d0-%d1
        bsr.s   divide_magnitudes
        move.l  %d1, %d0
        tst.b   4(%sp)
        bpl.s   1f
        neg.l   %d0
1:      leave   vlisp_remainder

        entry   vlisp_divide_unsigned, __udivsi3
        movem.l 4(%sp), %d0-%d1
        bra.s   .Ldivide
        .size   vlisp_divide_unsigned, . - vlisp_divide_unsigned

        entry   vlisp_remainder_unsigned, __umodsi3
        movem.l 4(%sp), %d0-%d1
        bsr.s   .Ldivide
        move.l  %d1, %d0
        leave   vlisp_remainder_unsigned

/* Divides %d0 by %d1, and leaves the quotient in %d0 and the remainder in %d1. */
        .type   divide_magnitudes, @function
divide_magnitudes:
        tst.l   %d0
        bpl.s   1f
        neg.l   %d0
1:      tst.l   %d1
        bpl.s   .Ldivide
        neg.l   %d1
.Ldivide:
        move.l  %d2, %a0
        cmp.l   #0x10000, %d1
        bcc.s   .Lwide

        /* Long division in two digits of 16 bits. A divisor of zero traps here. */
        move.w  %d0, %d2
        clr.w   %d0
        swap    %d0
        divu.w  %d1, %d0
        swap    %d2
        move.w  %d0, %d2
        swap    %d2
        move.w  %d2, %d0
        divu.w  %d1, %d0
        move.w  %d0, %d2
        swap    %d0
        move.w  %d0, %d1
        move.l  %d2, %d0
        move.l  %a0, %d2
        rts

        /* The quotient has at most 16 bits. They move in as the dividend's lower half moves out. */
.Lwide: move.l  %d3, %a1
        move.l  %d1, %d2
        swap    %d0
        moveq   #0, %d1
        move.w  %d0, %d1
        clr.w   %d0
        moveq   #15, %d3
1:      add.l   %d0, %d0
        addx.l  %d1, %d1
        cmp.l   %d2, %d1
        bcs.s   2f
        sub.l   %d2, %d1
        addq.w  #1, %d0
2:      dbra    %d3, 1b
        move.l  %a1, %d3
        move.l  %a0, %d2
        leave   divide_magnitudes
        .cfi_endproc
