/* vlisp_switch_stack(choose, base) for MIPS: see core/thread.c. */
        .section .text.vlisp_switch_stack, "ax"
        .set    noreorder
        .align  2

        .macro  callee_saved move
        .set    offset, 0
        .irp    register, $ra, $s0, $s1, $s2, $s3, $s4, $s5, $s6, $s7, $fp
        \move   \register, offset($sp)
        .set    offset, offset + 4
        .endr
        .endm

        .globl  vlisp_switch_stack
        .type   vlisp_switch_stack, @function
vlisp_switch_stack:
        addiu   $sp, $sp, -40
        callee_saved sw
        move    $t9, $a0
        move    $a0, $sp
        li      $t0, -8
        and     $a1, $a1, $t0
        jalr    $t9
         addiu  $sp, $a1, -16           /* the callee may store its arguments here */
        move    $sp, $v0
        callee_saved lw
        jr      $ra
         addiu  $sp, $sp, 40
        .size   vlisp_switch_stack, . - vlisp_switch_stack
