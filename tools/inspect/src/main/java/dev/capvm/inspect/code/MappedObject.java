package dev.capvm.inspect.code;

import dev.capvm.common.elf.ElfObject;

/**
 * A program or a library whose code a process has mapped by itself, as a loader does.
 *
 * @param base what to add to an address as linked
 */
@SuppressWarnings("ArrayRecordComponent") // A file's bytes never change, and are shared.
public record MappedObject(String path, byte[] file, ElfObject elf, long base) {
  public boolean covers(long address) {
    return Long.compareUnsigned(address - base - elf.start(), elf.end() - elf.start()) < 0;
  }

  public long entry() {
    return base + elf.entry();
  }

  /** The name by which other objects ask for it, or else that of its file. Not safe to print. */
  public String name() {
    String name = elf.sonames().stream().findFirst().orElse(path);
    return name.substring(name.lastIndexOf('/') + 1);
  }
}
