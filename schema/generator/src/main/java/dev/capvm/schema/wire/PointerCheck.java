package dev.capvm.schema.wire;

import java.nio.ByteBuffer;
import org.capnproto.DecodeException;

/**
 * Walks every pointer of a message once, before the runtime follows any.
 *
 * <p>The runtime alone is not enough for hostile input. It checks neither far pointers nor the
 * bounds of text and data, and it allocates what a length claims before it reads.
 */
final class PointerCheck {
  static final int MAX_DEPTH = 64;

  /** Elements of no size count as a word each. This many are allowed beyond the message's size. */
  private static final int SPARE_WORDS = 1024;

  private static final int STRUCT = 0;
  private static final int LIST = 1;
  private static final int FAR = 2;
  private static final int OTHER = 3;

  private static final int POINTER_ELEMENTS = 6;
  private static final int STRUCT_ELEMENTS = 7;
  private static final int[] ELEMENT_BITS = {0, 1, 8, 16, 32, 64, 64};

  private final ByteBuffer[] segments;

  /** An honest message reaches each word once, so one that needs more overlaps itself. */
  private long wordsLeft = SPARE_WORDS;

  private PointerCheck(ByteBuffer[] segments) {
    this.segments = segments;
    for (ByteBuffer segment : segments) {
      wordsLeft += segment.limit() / Long.BYTES;
    }
  }

  static void check(ByteBuffer[] segments) {
    new PointerCheck(segments).pointer(segments[0], 0, 0);
  }

  private void pointer(ByteBuffer segment, long at, int depth) {
    long pointer = word(segment, at);
    if (pointer == 0 || (int) pointer == OTHER) {
      return; // Null, or a capability.
    }
    if (depth == MAX_DEPTH) {
      throw new DecodeException("the message is cyclic, or nested over " + MAX_DEPTH + " deep");
    }
    if (kind(pointer) != FAR) {
      object(segment, target(at, pointer), pointer, depth + 1);
      return;
    }
    ByteBuffer padSegment = farSegment(pointer);
    long padAt = farOffset(pointer);
    long pad = word(padSegment, padAt);
    boolean doubleFar = (pointer & 4) != 0;
    if (!doubleFar) {
      object(padSegment, target(padAt, pad), pad, depth + 1);
    } else if (kind(pad) == FAR) {
      object(farSegment(pad), farOffset(pad), word(padSegment, padAt + 1), depth + 1);
    } else {
      throw new DecodeException("a double-far pointer does not land on a far pointer");
    }
  }

  private void object(ByteBuffer segment, long start, long tag, int depth) {
    switch (kind(tag)) {
      case STRUCT -> {
        claim(segment, start, structWords(tag));
        pointers(segment, start + dataWords(tag), pointerCount(tag), depth);
      }
      case LIST -> list(segment, start, (int) (tag >>> 32) & 7, tag >>> 35, depth);
      default -> throw new DecodeException("a pointer leads to neither a struct nor a list");
    }
  }

  private void list(ByteBuffer segment, long start, int elementSize, long count, int depth) {
    if (elementSize == STRUCT_ELEMENTS) {
      structList(segment, start, count, depth);
      return;
    }
    int bits = ELEMENT_BITS[elementSize];
    claim(segment, start, (count * bits + Long.SIZE - 1) / Long.SIZE);
    if (bits == 0) {
      spend(count);
    } else if (elementSize == POINTER_ELEMENTS) {
      pointers(segment, start, count, depth);
    }
  }

  private void structList(ByteBuffer segment, long tagAt, long words, int depth) {
    claim(segment, tagAt, words + 1);
    long tag = word(segment, tagAt);
    int count = (int) tag >>> 2;
    long step = structWords(tag);
    if (kind(tag) != STRUCT || count * step > words) {
      throw new DecodeException("a struct list's tag does not fit the list");
    }
    if (step == 0) {
      spend(count);
    }
    for (long i = 0; i < count; i++) {
      pointers(segment, tagAt + 1 + i * step + dataWords(tag), pointerCount(tag), depth);
    }
  }

  private void pointers(ByteBuffer segment, long start, long count, int depth) {
    for (long i = 0; i < count; i++) {
      pointer(segment, start + i, depth);
    }
  }

  private void claim(ByteBuffer segment, long start, long words) {
    checkBounds(segment, start, words);
    spend(words);
  }

  private void spend(long words) {
    wordsLeft -= words;
    if (wordsLeft < 0) {
      throw new DecodeException("the message unfolds to more than its own size");
    }
  }

  private ByteBuffer farSegment(long pointer) {
    long id = pointer >>> 32;
    if (id >= segments.length) {
      throw new DecodeException("a far pointer names a segment that the message lacks");
    }
    return segments[(int) id];
  }

  private static long word(ByteBuffer segment, long at) {
    checkBounds(segment, at, 1);
    return segment.getLong((int) at * Long.BYTES);
  }

  private static void checkBounds(ByteBuffer segment, long start, long words) {
    if (start < 0 || start + words > segment.limit() / Long.BYTES) {
      throw new DecodeException("a pointer leads out of its segment");
    }
  }

  private static int kind(long pointer) {
    return (int) pointer & 3;
  }

  private static long target(long at, long pointer) {
    return at + 1 + ((int) pointer >> 2);
  }

  private static int farOffset(long pointer) {
    return (int) pointer >>> 3;
  }

  private static int structWords(long tag) {
    return dataWords(tag) + pointerCount(tag);
  }

  private static int dataWords(long tag) {
    return (int) (tag >>> 32) & 0xffff;
  }

  private static int pointerCount(long tag) {
    int count = (int) (tag >>> 48);
    if (count > Short.MAX_VALUE) { // The runtime would take it for a negative number.
      throw new DecodeException("a struct has more than " + Short.MAX_VALUE + " pointers");
    }
    return count;
  }
}
