package dev.capvm.kernel.memory;

import dev.capvm.kernel.elf.ElfException;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.SplitMix;
import dev.capvm.machine.Permissions;
import dev.capvm.machine.Ram;

/**
 * An executable at its load address. A PIE has one address for the whole run, so that its relocated
 * pages and its translations can be shared like any others. Offsets are addresses as linked.
 */
public final class Program implements Backing {
  /** What a parsed relocation costs on the Java heap, roughly. */
  private static final int RELOCATION_BYTES = 96;

  private final StoredFile file;
  private final ElfImage elf;
  private final long base;
  private final PageCache cache = new PageCache();

  Program(StoredFile file, long seed) {
    this.file = file;
    try {
      elf = ElfImage.parse(file.bytes());
    } catch (ElfException e) {
      throw Refusal.invalid(file.name() + ": " + e.getMessage());
    }
    long random = new SplitMix(seed ^ ((long) file.name().hashCode() << 32)).nextLong();
    base =
        elf.isPie() ? Layout.PIE_START + (random & (Layout.PIE_SPREAD - 1) & -elf.alignment()) : 0;
  }

  public ElfImage elf() {
    return elf;
  }

  /** What to add to an address as linked. */
  public long base() {
    return base;
  }

  @Override
  public StoredFile file() {
    return file;
  }

  /** The Java heap that a guest makes the kernel spend by running it. */
  long bufferBytes() {
    return file.path() != null
        ? 0
        : file.bytes().length + (long) elf.relocationCount() * RELOCATION_BYTES;
  }

  @Override
  public int frame(long offset, FramePool frames) {
    return file.path() != null && elf.hasFileBytes(offset)
        ? cache.frame(this, offset, frames)
        : PageCache.uncached(this, offset, frames);
  }

  @Override
  public void peek(long offset, byte[] page) {
    elf.read(base, offset, page);
  }

  void preloadCode(FramePool frames) {
    for (ElfImage.Region region : elf.regions()) {
      if ((region.permissions() & Permissions.EXECUTE) != 0) {
        for (long page = region.start();
            page < region.end() && elf.hasFileBytes(page);
            page += Ram.PAGE_SIZE) {
          frames.free(frame(page, frames)); // The cache keeps a reference of its own.
        }
      }
    }
  }

  void dropFrames(FramePool frames) {
    cache.clear(frames);
  }
}
