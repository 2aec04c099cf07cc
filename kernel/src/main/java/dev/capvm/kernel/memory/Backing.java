package dev.capvm.kernel.memory;

import org.jspecify.annotations.Nullable;

/** Where the pages of an area come from. */
public sealed interface Backing permits Anonymous, Program, StoredFile, View {
  /** The frame for the page at {@code offset}, with a new reference for the caller. */
  int frame(long offset, FramePool frames);

  /** Fills a zeroed page with what {@link #frame} would hold, without allocating a frame. */
  void peek(long offset, byte[] page);

  /** The file that the pages come from, if any. */
  default @Nullable StoredFile file() {
    return null;
  }
}
