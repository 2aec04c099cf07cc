package dev.capvm.kernel.process;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.refusal.Refusal;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.capnproto.Text;
import org.capnproto.TextList;

/** A program's argv and environment, in the layout of its arguments pages. */
public final class ProgramArguments {
  private static final int MAX_BYTES = 256 << 10;
  private static final int HEADER_BYTES = 8;

  private final byte[] bytes;

  public ProgramArguments(TextList.Reader args, TextList.Reader environment) {
    ByteArrayOutputStream strings = new ByteArrayOutputStream();
    append(args, strings);
    append(environment, strings);
    bytes =
        ByteBuffer.allocate(HEADER_BYTES + strings.size())
            .order(ByteOrder.LITTLE_ENDIAN)
            .putInt(args.size())
            .putInt(environment.size())
            .put(strings.toByteArray())
            .array();
  }

  private ProgramArguments(byte[] bytes) {
    this.bytes = bytes;
  }

  /** These arguments, after one more. */
  ProgramArguments withFirst(String argument) {
    byte[] first = (argument + '\0').getBytes(UTF_8);
    if (first.length > MAX_BYTES - bytes.length) {
      throw tooLong();
    }
    ByteBuffer old = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    return new ProgramArguments(
        ByteBuffer.allocate(first.length + bytes.length)
            .order(ByteOrder.LITTLE_ENDIAN)
            .putInt(old.getInt() + 1)
            .putInt(old.getInt())
            .put(first)
            .put(old)
            .array());
  }

  /** Copies the bytes as they are: arguments need not be UTF-8. */
  private static void append(TextList.Reader list, ByteArrayOutputStream strings) {
    for (Text.Reader text : list) {
      if (text.size() >= MAX_BYTES - HEADER_BYTES - strings.size()) {
        throw tooLong();
      }
      for (ByteBuffer chars = text.asByteBuffer(); chars.hasRemaining(); ) {
        byte next = chars.get();
        if (next == 0) {
          throw Refusal.invalid("an argument contains NUL");
        }
        strings.write(next);
      }
      strings.write(0);
    }
  }

  private static Refusal tooLong() {
    return Refusal.invalid("the arguments and environment exceed 256 KiB");
  }

  byte[] bytes() {
    return bytes;
  }
}
