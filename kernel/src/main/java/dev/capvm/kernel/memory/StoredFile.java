package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.security.Keyring;
import dev.capvm.kernel.security.Protection;
import org.jspecify.annotations.Nullable;

/** The unchanging bytes of a packaged file, or of a program that a guest handed in. */
public final class StoredFile implements Backing {
  private final @Nullable String path;
  private final PackagedFile packaged;
  private final boolean isLoader;

  private final Keyring keyring;
  private final PageCache cache = new PageCache();
  private @Nullable Protection signer;

  StoredFile(@Nullable String path, PackagedFile packaged, boolean isLoader, Keyring keyring) {
    this.path = path;
    this.packaged = packaged;
    this.isLoader = isLoader;
    this.keyring = keyring;
  }

  /** The resolved path, or null if the file is not packaged. */
  public @Nullable String path() {
    return path;
  }

  public String name() {
    return path == null ? "(a program in memory)" : path;
  }

  /** The contents, which the caller must not change. */
  public byte[] bytes() {
    return packaged.bytes();
  }

  public PackagedFile packaged() {
    return packaged;
  }

  /** Whether the image names this file as the loader of another. */
  public boolean isLoader() {
    return isLoader;
  }

  /** The level of the trusted key that signed the file, or none. */
  public Protection signer() {
    if (signer == null) {
      signer = keyring.verify(bytes());
    }
    return signer;
  }

  @Override
  public int frame(long offset, FramePool frames) {
    return cache.frame(this, offset, frames);
  }

  @Override
  public void peek(long offset, byte[] page) {
    byte[] bytes = bytes();
    System.arraycopy(
        bytes, (int) offset, page, 0, (int) Math.min(PAGE_SIZE, bytes.length - offset));
  }

  @Override
  public StoredFile file() {
    return this;
  }

  void preload(FramePool frames) {
    for (long offset = 0; offset < bytes().length; offset += PAGE_SIZE) {
      frames.free(frame(offset, frames)); // The cache keeps a reference of its own.
    }
  }

  void dropFrames(FramePool frames) {
    cache.clear(frames);
  }
}
