package dev.capvm.kernel.process;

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

  /** Copies the bytes as they are: arguments need not be UTF-8. */
  private static void append(TextList.Reader list, ByteArrayOutputStream strings) {
    for (Text.Reader text : list) {
      if (text.size() >= MAX_BYTES - HEADER_BYTES - strings.size()) {
        throw Refusal.invalid("the arguments and environment exceed 256 KiB");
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

  byte[] bytes() {
    return bytes;
  }
}
