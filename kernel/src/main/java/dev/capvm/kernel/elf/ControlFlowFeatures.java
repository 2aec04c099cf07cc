package dev.capvm.kernel.elf;

import java.nio.ByteBuffer;
import java.util.List;

/**
 * The kinds of control-flow integrity that a program was compiled for, as {@code -fcf-protection}
 * records them in the GNU property note. The mitigation {@code cfif} (forward edges) needs branch
 * tracking, and {@code cfib} (backward edges) a shadow stack.
 */
public record ControlFlowFeatures(boolean branchTracking, boolean shadowStack) {
  private static final int NOTE_HEADER_BYTES = 12;
  private static final int NT_GNU_PROPERTY = 5;
  private static final int OWNER_GNU = 0x00554e47;
  private static final int X86_FEATURE_1_AND = 0xc0000002;

  /** Every program header could name the same bytes, so each may name only so many. */
  private static final int MAX_NOTE_BYTES = 1 << 20;

  /** A note that makes no sense counts as absent. */
  static ControlFlowFeatures read(ByteBuffer file, List<Segment> notes) {
    int bits = 0;
    for (Segment segment : notes) {
      if (segment.fileSize() == 0 || segment.fileSize() > MAX_NOTE_BYTES) {
        continue;
      }
      long step = segment.alignment() == 8 ? 8 : 4;
      long end = segment.offset() + segment.fileSize();
      long at = segment.offset();
      while (end - at >= NOTE_HEADER_BYTES + 4) {
        long content = at + align(NOTE_HEADER_BYTES + word(file, at), step);
        long contentEnd = content + word(file, at + 4);
        if (contentEnd <= end
            && word(file, at + 8) == NT_GNU_PROPERTY
            && word(file, at + NOTE_HEADER_BYTES) == OWNER_GNU) {
          bits |= features(file, content, contentEnd);
        }
        at = content + align(contentEnd - content, step);
      }
    }
    return new ControlFlowFeatures((bits & 1) != 0, (bits & 2) != 0);
  }

  private static int features(ByteBuffer file, long start, long end) {
    for (long at = start; end - at >= 12; at += 8 + align(word(file, at + 4), 8)) {
      if (file.getInt((int) at) == X86_FEATURE_1_AND) {
        return file.getInt((int) at + 8);
      }
    }
    return 0;
  }

  private static long word(ByteBuffer file, long at) {
    return Integer.toUnsignedLong(file.getInt((int) at));
  }

  private static long align(long size, long step) {
    return (size + step - 1) & -step;
  }
}
