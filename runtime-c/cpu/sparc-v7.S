/* Multiplication and division for SPARC V7, under our names and under those that GCC calls.
 * Unlike the ABI's, `.umul` gives only the lower word of the product. GCC uses no more. */
        .macro  entry ours, gccs
        .globl  \ours
        .weak   \gccs
        .type   \ours, #function
\ours:
\gccs:
        .endm

        /* Shifts `bits` of the multiplier out of %y, and as many of the product in. */
        .macro  multiply_steps bits
        .rept   \bits
        mulscc  %o2, %o1, %o2
        .endr
        mulscc  %o2, %g0, %o2
        .endm

        .section .text.vlisp_multiply, "ax"
        .align  4

        entry   vlisp_multiply, .umul
        cmp     %o0, %o1
        bleu    1f                      /* the smaller operand is the multiplier */
         mov    %o0, %o2
        mov     %o1, %o2
        mov     %o0, %o1
1:      wr      %o2, %y
        andncc  %o2, 0xfff, %g0
        bne     2f
         andcc  %g0, %g0, %o2           /* the first step wants N and V clear */
        multiply_steps 12
        rd      %y, %o0
        sll     %o2, 12, %o2
        srl     %o0, 20, %o0
        retl
         or     %o0, %o2, %o0
2:      multiply_steps 32
        retl
         rd     %y, %o0
        .size   vlisp_multiply, . - vlisp_multiply

        .section .text.vlisp_divide, "ax"
        .align  4

/* Each entry sets %o3 to all ones if the result is negative, and %o4 if it is the quotient. */
        entry   vlisp_divide, .div
        xor     %o0, %o1, %o3
        ba      .Lsigned
         mov    -1, %o4

        entry   vlisp_remainder, .rem
        mov     %o0, %o3
        clr     %o4
.Lsigned:
        tst     %o0
        bneg,a  1f
         neg    %o0
1:      tst     %o1
        bneg,a  1f
         neg    %o1
1:      ba      .Ldivide
         sra    %o3, 31, %o3

        entry   vlisp_divide_unsigned, .udiv
        clr     %o3
        ba      .Ldivide
         mov    -1, %o4

        entry   vlisp_remainder_unsigned, .urem
        clr     %o3
        clr     %o4
.Ldivide:
        orcc    %o1, %g0, %o5
        te      2                       /* the trap for a division by zero */

        /* Shifts the divisor left as far as it stays within the dividend. */
        .irp    bits, 4, 1
        srl     %o0, \bits, %g1
        cmp     %o1, %g1
1:      bgu     2f
         sll    %o1, \bits, %o2
        mov     %o2, %o1
        ba      1b
         cmp    %o1, %g1
2:
        .endr

        /* Shifts it back, subtracting where it can. %o2 gathers the quotient's bits, inverted. */
        mov     -1, %o2
1:      subcc   %o0, %o1, %g1
        bgeu,a  2f
         mov    %g1, %o0
2:      addx    %o2, %o2, %o2
        cmp     %o1, %o5
        bne     1b
         srl    %o1, 1, %o1

        tst     %o4
        bne,a   1f
         not    %o2, %o0
1:      xor     %o0, %o3, %o0
        retl
         sub    %o0, %o3, %o0
