/* QEMU starts with its memory cleared, so there is no .bss to zero. */
    .section .text.start
    .global _start
_start:
    la sp, stack_top
    la t0, trap
    csrw mtvec, t0
    call main
1:  j 1b

/* The debugger recognises these three instructions only uncompressed and within one page. */
    .text
    .global semihost
    .balign 16
semihost:
    .option push
    .option norvc
    slli zero, zero, 0x1f
    ebreak
    srai zero, zero, 7
    .option pop
    ret
