/* build.sh gives flash_start. Each of the MCUs has this much RAM or more. */
stack_top = 0x20020000;
ENTRY(reset_handler)

SECTIONS {
    .text flash_start : { KEEP(*(.vectors)) *(.text* .rodata* .ARM.exidx*) . = ALIGN(4); data_image = .; }
    .data 0x20000000 : AT(data_image) { data_start = .; *(.data*) . = ALIGN(4); data_end = .; }
    .bss (NOLOAD) : { *(.bss*) . = ALIGN(4); bss_end = .; }
}
