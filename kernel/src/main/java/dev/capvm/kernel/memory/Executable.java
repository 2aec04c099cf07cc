package dev.capvm.kernel.memory;

import dev.capvm.kernel.elf.ElfImage;

/**
 * What a spawn or an exec names, and the program that the kernel starts for it.
 *
 * <p>Usually they are the same file. But an image can give a file a loader, which is then started
 * in its place and maps it. Even so it is the file that decides what the process may be: its name,
 * its protection, and whether it passes the mitigations. The loader is trusted because the image
 * names it, but only here; run by its own name it is a program like any other.
 */
public record Executable(StoredFile file, Program program) {
  public boolean hasLoader() {
    return !file.equals(program.file());
  }

  public boolean isPie() {
    return hasLoader() ? ElfImage.isPositionIndependent(file.bytes()) : program.elf().isPie();
  }
}
