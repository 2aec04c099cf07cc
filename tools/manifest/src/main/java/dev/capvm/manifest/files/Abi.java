package dev.capvm.manifest.files;

import dev.capvm.common.elf.ElfObject;

/** What a program expects of the system beneath it. */
public enum Abi {
  /** Capvm's own calls. A program from {@code capvm cc} is native, as it carries the layer. */
  NATIVE,

  /** Linux's calls, which the loader answers inside the process. */
  LINUX;

  /** The best guess from a file's bytes. What is in doubt is native, as it always was. */
  public static Abi of(byte[] program) {
    return ElfObject.read(program).filter(ElfObject::isForLinux).isPresent() ? LINUX : NATIVE;
  }
}
