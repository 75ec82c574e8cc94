/* Reset and exceptions on MIPS. */
        .set    noreorder

        /* It reaches any address, and changes only a register that is kept for the kernel. */
        .macro  vector destination
        la      $k0, \destination
        jr      $k0
         nop
        .endm

        .macro  empty_stack
        la      $gp, _gp
        la      $sp, vlisp_stack_top - 16
        .endm

        .section .text._start, "ax"
        .align  2
        .weak   _start
        .globl  vlisp_reset
        .type   vlisp_reset, @function
_start:
vlisp_reset:
        empty_stack
        vector  vlisp_start
        .size   vlisp_reset, . - vlisp_reset

        .section .text.vlisp_trap, "ax"
        .align  2
        .globl  vlisp_vector
        .type   vlisp_vector, @function
vlisp_vector:
        vector  trap
trap:   mfc0    $a0, $13
        mfc0    $a1, $14
        mfc0    $a2, $8
        empty_stack
        j       vlisp_handle_trap
         nop
        .size   vlisp_vector, . - vlisp_vector

        .section .text.vlisp_rom_vectors, "ax"
        .align  2
        .weak   vlisp_rom_vectors
        .type   vlisp_rom_vectors, @function
vlisp_rom_vectors:
        vector  _start
        .irp    offset, 0x100, 0x180, 0x200, 0x280, 0x300, 0x380
        .org    \offset
        vector  trap
        .endr
        .size   vlisp_rom_vectors, . - vlisp_rom_vectors
