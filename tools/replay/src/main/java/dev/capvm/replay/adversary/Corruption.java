package dev.capvm.replay.adversary;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * Damage to a well-formed message.
 *
 * @param place chooses the word, whatever the message's length. It is not negative
 */
record Corruption(Kind kind, int place) {
  /** The ways to lie. Most replace one word by a pointer that a careless reader would follow. */
  enum Kind {
    CUT_SHORT("cut short", 0),
    SEGMENT_TABLE("with a false segment table", 0),
    POINTER_OUT("with a pointer out of the message", 0x0001_0001_7fff_fffcL),
    POINTER_LOOP("with a pointer to itself", 0x0001_0000_ffff_fffcL),
    HUGE_LIST("with a list that is longer than the message", 0xffff_fffa_0000_0001L),
    ENDLESS_VOIDS("with a huge list of nothing", 0xffff_fff8_0000_0001L),
    FAR_POINTER("with a pointer to a missing segment", 0x0000_0007_0000_0002L),
    NO_CAPABILITY("with a capability that is not sent", 0x0000_000f_0000_0003L),
    ALL_ONES("with a word of all ones", -1);

    private final String words;
    private final long word;

    Kind(String words, long word) {
      this.words = words;
      this.word = word;
    }
  }

  byte[] applyTo(byte[] message) {
    int words = message.length / Long.BYTES;
    if (words < 2) {
      return message;
    }
    int offset = (1 + place % (words - 1)) * Long.BYTES;
    ByteBuffer copy = ByteBuffer.wrap(message.clone()).order(ByteOrder.LITTLE_ENDIAN);
    return switch (kind) {
      case CUT_SHORT -> Arrays.copyOf(message, offset);
      case SEGMENT_TABLE ->
          copy.putInt(place % 2 * Integer.BYTES, -1 >>> (place / 2 % 4 * 8)).array();
      default -> copy.putLong(offset, kind.word).array();
    };
  }

  String words() {
    return kind.words;
  }
}
