package dev.capvm.inspect.dump;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.common.file.AtomicFile;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.machine.Permissions;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;

/** Writes a process as a Linux x86-64 core file. Pages of zeroes become holes in the file. */
public final class CoreFile {
  private static final int HEADER_BYTES = 64;
  private static final int SEGMENT_BYTES = 56;
  private static final int SECTION_BYTES = 64;
  private static final short ET_CORE = 4;
  private static final short EM_X86_64 = 62;
  private static final int PT_LOAD = 1;
  private static final int PT_NOTE = 4;

  /** From this many segments on, their count goes in the first section header instead. */
  private static final int PN_XNUM = 0xffff;

  /** The 3 is ELFOSABI_LINUX, without which LLDB does not know how to read the notes. */
  private static final byte[] IDENTITY = {0x7f, 'E', 'L', 'F', 2, 1, 1, 3, 0, 0, 0, 0, 0, 0, 0, 0};

  private static final byte[] ZEROES = new byte[PAGE_SIZE];

  private CoreFile() {}

  /** Creates or replaces the file in one step. The process must have an address space. */
  public static void write(Snapshot snapshot, ProcessEntry process, Path file) throws IOException {
    ProcessMemory memory = new ProcessMemory(snapshot, process);
    int segments = memory.mappings().size() + 1;
    try (AtomicFile output = new AtomicFile(file)) {
      output.write(0, header(segments));
      long table = HEADER_BYTES + SECTION_BYTES;
      long notes = table + (long) segments * SEGMENT_BYTES;
      long notesEnd = new CoreNotes(snapshot, process, memory, output, notes).write();
      output.write(table, segment(PT_NOTE, 0, notes, notesEnd - notes, 0, 0));
      long data = Layout.roundUp(notesEnd);
      for (Mapping mapping : memory.mappings()) {
        table += SEGMENT_BYTES;
        output.write(
            table,
            segment(
                PT_LOAD,
                flagsOf(mapping),
                data,
                mapping.contentBytes(),
                mapping.start(),
                mapping.size()));
        writePages(memory, mapping, output, data);
        data += mapping.contentBytes();
      }
      output.write(data, ByteBuffer.allocate(1)); // A file cannot end in a hole.
      output.commit();
    }
  }

  private static void writePages(
      ProcessMemory memory, Mapping mapping, AtomicFile output, long position) throws IOException {
    for (long offset = 0; offset < mapping.contentBytes(); offset += PAGE_SIZE) {
      byte[] page = memory.page(mapping, mapping.start() + offset);
      if (page != null && !Arrays.equals(page, ZEROES)) {
        output.write(position + offset, ByteBuffer.wrap(page));
      }
    }
  }

  /** The ELF header, and room for the one section header that a large count needs. */
  private static ByteBuffer header(int segments) {
    boolean extended = segments >= PN_XNUM;
    ByteBuffer header = buffer(HEADER_BYTES + SECTION_BYTES);
    header.put(IDENTITY).putShort(ET_CORE).putShort(EM_X86_64).putInt(1);
    header
        .putLong(0)
        .putLong(HEADER_BYTES + SECTION_BYTES)
        .putLong(extended ? HEADER_BYTES : 0); // entry, phoff, shoff
    header.putInt(0).putShort((short) HEADER_BYTES);
    header.putShort((short) SEGMENT_BYTES).putShort((short) Math.min(segments, PN_XNUM));
    if (extended) {
      header.putShort((short) SECTION_BYTES).putShort((short) 1);
      header.putInt(HEADER_BYTES + 44, segments); // sh_info
    }
    return header.clear();
  }

  private static ByteBuffer segment(
      int type, int flags, long offset, long fileSize, long address, long size) {
    boolean loaded = type == PT_LOAD;
    return buffer(SEGMENT_BYTES)
        .putInt(type)
        .putInt(flags)
        .putLong(offset)
        .putLong(address)
        .putLong(0)
        .putLong(fileSize)
        .putLong(size)
        .putLong(loaded ? PAGE_SIZE : Integer.BYTES)
        .flip();
  }

  /** ELF has the three bits in the opposite order. */
  private static int flagsOf(Mapping mapping) {
    return (mapping.allows(Permissions.READ) ? 4 : 0)
        | (mapping.allows(Permissions.WRITE) ? 2 : 0)
        | (mapping.allows(Permissions.EXECUTE) ? 1 : 0);
  }

  private static ByteBuffer buffer(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
