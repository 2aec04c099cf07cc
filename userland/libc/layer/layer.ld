/* Gives the layer's variables pages of their own. A vfork child protects all other memory. */
SECTIONS {
  .bss.layer 0 : ALIGN(4096) {
    layer_variables_start = .;
    *(.bss .bss.*)
    . = ALIGN(4096);
    layer_variables_end = .;
  }
}
