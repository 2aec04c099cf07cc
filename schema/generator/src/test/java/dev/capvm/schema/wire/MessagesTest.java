package dev.capvm.schema.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.stream.Stream;
import org.capnproto.AnyPointer;
import org.capnproto.Data;
import org.capnproto.DecodeException;
import org.capnproto.MessageBuilder;
import org.capnproto.MessageReader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MessagesTest {
  /** Each word in hexadecimal, most significant digit first; the segment table comes first. */
  private static ByteBuffer words(String hex) {
    long[] words =
        Stream.of(hex.split(" +")).mapToLong(w -> Long.parseUnsignedLong(w, 16)).toArray();
    ByteBuffer message = ByteBuffer.allocate(8 * words.length).order(ByteOrder.LITTLE_ENDIAN);
    message.asLongBuffer().put(words);
    return message;
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          no root              | 0                                    | out of its segment
          2^32 segments        | ffffffff                             | more than 512 segments
          cut table            | 5                                    | inside its segment table
          cut segment          | ffffffff00000000 0                   | inside segment 0
          512 MiB of data      | 100000000 fffffffa00000001           | out of its segment
          data before start    | 100000000 0000000afffffff1           | out of its segment
          struct in itself     | 200000000 1000000000000 10000fffffffc | cyclic
          half a billion voids | 100000000 fffffff800000001           | more than its own size
          2^30 empty structs   | 200000000 700000001 fffffffc         | more than its own size
          list overruns tag    | 200000000 700000001 100000004        | does not fit
          missing segment      | 100000000 700000002                  | lacks
          far pointer loop     | 100000000 2                          | neither a struct nor a list
          65535 pointers       | 100000000 ffff000000000000           | more than 32767 pointers
          """)
  void aHostileMessageIsRefusedBeforeItIsRead(String name, String hex, String cause) {
    assertThatThrownBy(() -> Messages.read(words(hex)))
        .isInstanceOf(DecodeException.class)
        .hasMessageContaining(cause);
  }

  @Test
  void pointersThatShareTheirTargetsCannotMultiplyTheWork() {
    // Forty levels of structs whose two pointers both lead to the next: 2^40 paths.
    String level = " 2000000000004 2000000000000";
    ByteBuffer message = words("5300000000 2000000000000" + level.repeat(40) + " 0 0");
    assertThatThrownBy(() -> Messages.read(message)).hasMessageContaining("more than its own size");
  }

  @Test
  void aDoubleFarPointerIsFollowed() {
    ByteBuffer message = words("100000002 100000002 100000006 200000002 100000000 2a");
    assertThat(Messages.read(message).getRoot(AnyStruct.STRUCT).bits(0, 64)).isEqualTo(42);
  }

  @Test
  void aMessageCanLieAnywhereInAnArrayAndBeReadAgainAndAgain() {
    MessageBuilder builder = new MessageBuilder();
    builder.setRoot(Data.factory, new Data.Reader(new byte[] {1, 2, 3}));
    byte[] message = Messages.toBytes(builder);
    byte[] padded = new byte[message.length + 20];
    System.arraycopy(message, 0, padded, 3, message.length);

    MessageReader reader = Messages.read(padded, 3, message.length + 8);
    assertThat(Stream.generate(() -> reader.getRoot(Data.factory).toArray()).limit(5000))
        .allMatch(data -> Arrays.equals(data, new byte[] {1, 2, 3}));
    assertThatThrownBy(() -> Messages.read(padded, 3, message.length - 1))
        .isInstanceOf(DecodeException.class);
  }

  @Test
  void theRuntimesFailureToCopyACapabilityIsMalformed() {
    AnyPointer.Reader root = Messages.read(words("100000000 3")).getRoot(AnyPointer.factory);
    assertThatThrownBy(() -> new MessageBuilder().setRoot(AnyPointer.factory, root))
        .matches(e -> Messages.isMalformed((RuntimeException) e));
  }

  @Test
  void aBugInTheReaderIsNotBlamedOnTheMessage() {
    assertThat(Messages.isMalformed(new IndexOutOfBoundsException(3))).isFalse();
    assertThat(Messages.isMalformed(new NullPointerException())).isFalse();
  }
}
