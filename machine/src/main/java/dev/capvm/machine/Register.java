package dev.capvm.machine;

/** The integer registers of a {@link CpuContext}. The first sixteen are in encoding order. */
public enum Register {
  RAX,
  RCX,
  RDX,
  RBX,
  RSP,
  RBP,
  RSI,
  RDI,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
  RIP,
  RFLAGS,
  FS_BASE,
  GS_BASE
}
