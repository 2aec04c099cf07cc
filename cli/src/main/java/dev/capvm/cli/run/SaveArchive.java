package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.kernel.boot.BootImage;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/** Reads the archive in the memory of {@code builtin:save}, whose source gives the layout. */
final class SaveArchive {
  private static final long ADDRESS = 0x10_0000_0000L;
  private static final int HEADER_BYTES = 16;
  private static final int MAX_TEXT_BYTES = 16 << 10;
  private static final int CHUNK_BYTES = 64 << 10;

  enum Kind {
    REGULAR,
    FOLDER,
    LINK,
    FAILURE
  }

  /**
   * One file, folder or link, or the reason why one could not be read.
   *
   * @param name empty for the top of a tree, and otherwise a slash and the rest of its path
   */
  record Entry(Kind kind, int mode, String name, long address, long size) {}

  private final GuestMemory memory;
  private long next = ADDRESS + Long.BYTES;

  SaveArchive(GuestMemory memory) {
    this.memory = memory;
  }

  /** The next entry, or null at the end. */
  @Nullable Entry next() throws IOException {
    if (next - ADDRESS >= read(ADDRESS, Long.BYTES).getLong()) {
      return null;
    }
    ByteBuffer header = read(next, HEADER_BYTES);
    int kind = header.getChar();
    int mode = header.getChar();
    long nameBytes = Integer.toUnsignedLong(header.getInt());
    long size = header.getLong();
    if (kind >= Kind.values().length || size < 0 || size > BootImage.MAX_MEMORY) {
      throw damaged();
    }
    long data = next + HEADER_BYTES + nameBytes;
    String name = text(next + HEADER_BYTES, nameBytes);
    next = (data + size + 7) & -8;
    return new Entry(Kind.values()[kind], mode, name, data, size);
  }

  /** A link's target, or a failure's cause. */
  String text(Entry entry) throws IOException {
    return text(entry.address(), entry.size());
  }

  void copy(Entry entry, OutputStream out) throws IOException {
    for (long done = 0; done < entry.size(); done += CHUNK_BYTES) {
      int length = (int) Math.min(CHUNK_BYTES, entry.size() - done);
      out.write(read(entry.address() + done, length).array());
    }
  }

  private String text(long address, long size) throws IOException {
    if (size > MAX_TEXT_BYTES) {
      throw damaged();
    }
    String text = UTF_8.decode(read(address, (int) size)).toString();
    if (text.contains("\0")) {
      throw damaged();
    }
    return text;
  }

  private ByteBuffer read(long address, int length) throws IOException {
    byte[] bytes = memory.read(address, length);
    if (bytes.length < length) {
      throw damaged();
    }
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static IOException damaged() {
    return new IOException("the image's saver left a damaged archive");
  }
}
