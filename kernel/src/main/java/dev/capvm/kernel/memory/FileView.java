package dev.capvm.kernel.memory;

import dev.capvm.kernel.cap.Lease;
import org.jspecify.annotations.Nullable;

/**
 * A private mapping of a packaged file, made through a revocable capability. Revoking unmaps the
 * pages that the process has written as well, because they still hold the file's bytes.
 */
public final class FileView extends View {
  private final StoredFile file;

  public FileView(StoredFile file, @Nullable Lease lease, AddressSpace space) {
    super(lease, space);
    this.file = file;
  }

  @Override
  View forChild(AddressSpace child) {
    return new FileView(file, lease(), child);
  }

  @Override
  public int frame(long offset, FramePool frames) {
    return file.frame(offset, frames);
  }

  @Override
  public void peek(long offset, byte[] page) {
    file.peek(offset, page);
  }

  @Override
  public StoredFile file() {
    return file;
  }
}
