package dev.capvm.kernel.elf;

/** A file that capvm cannot run. The message gives the cause and, if there is one, the way out. */
public final class ElfException extends Exception {
  private static final long serialVersionUID = 1;

  ElfException(String cause) {
    super(cause);
  }
}
