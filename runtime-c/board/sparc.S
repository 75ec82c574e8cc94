/* Reset, traps and register windows on SPARC. Compiled code stays in one window, but C may use
 * them all. Nothing here needs to know how many there are. */

#define SUPERVISOR 0xf80                /* window 0, with interrupts masked */
#define TRAPS_ENABLED 0x20
#define WINDOW 0x1f
#define SMALLEST_FRAME 96

        .macro  vector destination
        sethi   %hi(\destination), %l3
        jmp     %l3 + %lo(\destination)
         nop
        nop
        .endm

        /* A write to a state register may take three instructions to land. */
        .macro  write value, register
        wr      \value, \register
        nop
        nop
        nop
        .endm

        .macro  store_window
        .set    offset, 0
        .irp    pair, %l0, %l2, %l4, %l6, %i0, %i2, %i4, %i6
        std     \pair, [%sp + offset]
        .set    offset, offset + 8
        .endr
        .endm

        /* Marks this window, and no other, as invalid. A shift heeds only the window's number. */
        .macro  invalidate_window
        rd      %psr, %l3
        mov     1, %l4
        sll     %l4, %l3, %l4
        write   %l4, %wim
        .endm

        .macro  empty_stack
        set     vlisp_stack_top - SMALLEST_FRAME, %sp
        .endm

        .section .text._start, "ax"
        .align  4
        .weak   _start
        .globl  vlisp_reset
        .type   vlisp_reset, #function
_start:
vlisp_reset:
        sethi   %hi(vlisp_board), %g1
        ld      [%g1 + %lo(vlisp_board)], %g1
        rd      %psr, %g2
        tst     %g1
        be      1f                      /* VECTORS_LEFT_ALONE */
         andn   %g2, WINDOW, %g2
        mov     SUPERVISOR, %g2
1:      wr      %g0, 2, %wim            /* no caller's window is worth keeping */
        write   %g2, %psr
        empty_stack
        call    vlisp_start
         clr    %fp
        .size   vlisp_reset, . - vlisp_reset

        /* In a handler, %l1 and %l2 hold the addresses of the instruction and of the next. */
        .section .text.vlisp_vectors, "ax"
        .align  4
        .globl  vlisp_vectors
        .type   vlisp_vectors, #function
vlisp_vectors:
        vector  overflow
        vector  underflow
        vector  trap

overflow:
        write   0, %wim
        save
        store_window
        invalidate_window
        restore
        jmp     %l1
         rett   %l2

underflow:
        write   0, %wim
        restore
        restore
        restore
        invalidate_window
        save
        .set    offset, 0
        .irp    pair, %l0, %l2, %l4, %l6, %i0, %i2, %i4, %i6
        ldd     [%sp + offset], \pair
        .set    offset, offset + 8
        .endr
        save
        save
        jmp     %l1
         rett   %l2

trap:   rd      %tbr, %g1
        mov     %l1, %g2
        wr      %g0, 2, %wim
        write   SUPERVISOR | TRAPS_ENABLED, %psr
        empty_stack
        srl     %g1, 4, %o0
        and     %o0, 255, %o0
        mov     %g2, %o1
        call    vlisp_report_trap
         clr    %o2
        .size   vlisp_vectors, . - vlisp_vectors

        /* A trap with traps disabled stops the CPU. */
        .section .text.vlisp_halt, "ax"
        .align  4
        .globl  vlisp_halt
        .type   vlisp_halt, #function
vlisp_halt:
        write   SUPERVISOR, %psr
        ta      0
        .size   vlisp_halt, . - vlisp_halt

        /* Stores each window above this one, up to the invalid one. */
        .section .text.vlisp_os_flush_stack, "ax"
        .align  4
        .globl  vlisp_os_flush_stack
        .type   vlisp_os_flush_stack, #function
vlisp_os_flush_stack:
        rd      %wim, %g1
        rd      %psr, %g2
        write   0, %wim
        restore
        rd      %psr, %g4
1:      rd      %psr, %g3
        srl     %g1, %g3, %g3
        btst    1, %g3
        bne     2f
         mov    1, %g3
        store_window
        b       1b
         restore
2:      sll     %g3, %g4, %g3
        wr      %g3, %wim
        write   %g2, %psr
        retl
         nop
        .size   vlisp_os_flush_stack, . - vlisp_os_flush_stack

        .section .text.vlisp_rom_vectors, "ax"
        .align  4
        .weak   vlisp_rom_vectors
        .type   vlisp_rom_vectors, #function
vlisp_rom_vectors:
        vector  _start
        .rept   4
        vector  trap
        .endr
        vector  overflow
        vector  underflow
        .rept   249
        vector  trap
        .endr
        .size   vlisp_rom_vectors, . - vlisp_rom_vectors
