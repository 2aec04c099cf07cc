package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;

/**
 * The frames of a packaged file's pages, kept until halt. All processes share them, so the CPU
 * translates a program's code once.
 */
final class PageCache {
  private final Map<Long, Integer> frameByOffset = new HashMap<>();

  int frame(Backing source, long offset, FramePool frames) {
    Integer frame = frameByOffset.get(offset);
    if (frame == null) {
      frame = uncached(source, offset, frames);
      frameByOffset.put(offset, frame);
    }
    return frames.retain(frame);
  }

  static int uncached(Backing source, long offset, FramePool frames) {
    byte[] page = new byte[PAGE_SIZE];
    source.peek(offset, page);
    return frames.allocate(page);
  }

  void clear(FramePool frames) {
    new TreeMap<>(frameByOffset).values().forEach(frames::free);
    frameByOffset.clear();
  }
}
