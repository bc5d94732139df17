ENTRY(_start)

PHDRS {
    code PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
}

SECTIONS {
    . = 0x80000000;
    .text : { *(.text.start) *(.text*) } :code
    .rodata : { *(.rodata* .srodata* .eh_frame*) } :code
    /* QEMU is slow to write to a page that also holds code. */
    . = ALIGN(4096);
    .data : { *(.data* .sdata*) } :data
    .bss : { *(.sbss* .bss* COMMON) . = ALIGN(16) + 8K; stack_top = .; } :data
}
