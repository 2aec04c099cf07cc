package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SHIFT;
import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;

/** The pages behind a MemoryObject. They stay charged to their allocator until the last release. */
public final class SharedMemory {
  private final FramePool frames;
  private final Account account;
  private final int pages;

  /** Zero for a page not yet touched. */
  private int[] frameByPage;

  private int references;

  /** Refuses if the account cannot pay. The caller must {@link #retain} the result at once. */
  public SharedMemory(long size, FramePool frames, Account account) {
    long wanted = Layout.requireSize(size) >> PAGE_SHIFT;
    account.require(Resource.PAGES, wanted);
    account.charge(Resource.PAGES, wanted);
    account.charge(Resource.KERNEL_BYTES, account.retainedBytes());
    this.frames = frames;
    this.account = account;
    this.pages = (int) wanted;
    this.frameByPage = new int[pages];
  }

  public long size() {
    return (long) pages << PAGE_SHIFT;
  }

  /** The kernel memory of the accounts that it refers to, which may outlive their processes. */
  public long retainedBytes() {
    return account.retainedBytes();
  }

  public void retain() {
    references++;
  }

  public void release() {
    if (--references > 0) {
      return;
    }
    for (int frame : frameByPage) {
      if (frame != 0) {
        frames.free(frame);
      }
    }
    frameByPage = new int[0]; // A revoked capability may still point here.
    account.refund(Resource.PAGES, pages);
    account.refund(Resource.KERNEL_BYTES, retainedBytes());
  }

  int frame(long offset) {
    int page = (int) (offset >> PAGE_SHIFT);
    if (frameByPage[page] == 0) {
      frameByPage[page] = frames.allocate();
    }
    return frames.retain(frameByPage[page]);
  }

  /** Fills a zeroed array with the bytes from the page at {@code offset} on. */
  public void read(long offset, byte[] into) {
    for (int done = 0; done < into.length; done += PAGE_SIZE) {
      int frame = frameByPage[(int) ((offset + done) >> PAGE_SHIFT)];
      if (frame != 0) {
        int length = Math.min(PAGE_SIZE, into.length - done);
        frames.ram().read(FramePool.addressOf(frame), into, done, length);
      }
    }
  }

  /** For a debugger: the frame of a page, or zero if the page was never touched. */
  public int frameOfPage(int page) {
    return frameByPage[page];
  }
}
