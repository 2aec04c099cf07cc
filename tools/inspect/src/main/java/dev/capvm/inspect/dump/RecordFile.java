package dev.capvm.inspect.dump;

import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.abi.DumpRecord;
import dev.capvm.schema.wire.Messages;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.CRC32C;

/** A dump file as a run of framed messages, read by position. */
final class RecordFile implements Closeable {
  /** Room for the largest file that a boot image can hold. */
  private static final int MAX_RECORD_BYTES = BootImage.MAX_FILE_BYTES + (1 << 20);

  private static final int CHUNK_BYTES = 1 << 20;

  /** A record, and where in the file it lies. */
  record Placed(DumpRecord.Reader record, long start, long end) {}

  private final FileChannel channel;
  private final long size;

  RecordFile(Path file) throws IOException {
    if (Files.exists(file) && !Files.isRegularFile(file)) {
      throw new IOException("it is a folder, pipe or device");
    }
    channel = FileChannel.open(file);
    size = channel.size();
  }

  long size() {
    return size;
  }

  /** Checks the header, and the checksum of the rest. */
  void verify() throws IOException, DumpException {
    DumpHeader header = DumpHeader.parse(read(0, (int) Math.min(size, DumpHeader.BYTES)), size);
    CRC32C checksum = new CRC32C();
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(size, CHUNK_BYTES));
    for (long at = DumpHeader.BYTES; at < size; at += chunk.limit()) {
      checksum.update(fill(at, chunk.clear().limit((int) Math.min(chunk.capacity(), size - at))));
    }
    if ((int) checksum.getValue() != header.checksum()) {
      throw DumpException.corrupt("its checksum is wrong, so it was altered");
    }
  }

  Placed recordAt(long start) throws IOException {
    Codecs.require(size - start >= Long.BYTES, "it runs past the end of the file");
    long segments = Integer.toUnsignedLong(read(start, Integer.BYTES).getInt()) + 1;
    long length = (segments / 2 + 1) * Long.BYTES;
    Codecs.require(
        segments <= Messages.MAX_SEGMENTS && length <= size - start,
        "its segment table is damaged");
    ByteBuffer table = read(start + Integer.BYTES, (int) segments * Integer.BYTES);
    while (table.hasRemaining()) {
      length += Integer.toUnsignedLong(table.getInt()) * Long.BYTES;
    }
    Codecs.require(length <= size - start, "it runs past the end of the file");
    Codecs.require(length <= MAX_RECORD_BYTES, "it is too large");
    return new Placed(
        Messages.read(read(start, (int) length)).getRoot(DumpRecord.factory),
        start,
        start + length);
  }

  /** Where in the file some data of a record lies. Its buffer is a slice of what was read. */
  static long positionOf(org.capnproto.Data.Reader data, Placed placed) {
    return placed.start() + data.buffer.arrayOffset() + data.offset;
  }

  ByteBuffer read(long position, int length) throws IOException {
    return fill(position, ByteBuffer.allocate(length).order(ByteOrder.LITTLE_ENDIAN));
  }

  private ByteBuffer fill(long position, ByteBuffer buffer) throws IOException {
    while (buffer.hasRemaining()) {
      if (channel.read(buffer, position + buffer.position()) < 0) {
        throw new EOFException("it became shorter while it was being read");
      }
    }
    return buffer.flip();
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
