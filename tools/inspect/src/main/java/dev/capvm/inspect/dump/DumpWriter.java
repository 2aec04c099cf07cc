package dev.capvm.inspect.dump;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.common.file.AtomicFile;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.snapshot.ThreadEntry;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.schema.abi.DumpRecord;
import dev.capvm.schema.wire.Messages;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;
import org.capnproto.MessageBuilder;
import org.capnproto.PrimitiveList;

/** Writes a snapshot one record at a time. The same snapshot always gives the same bytes. */
final class DumpWriter {
  private static final int SMALL_RECORD_WORDS = 256;
  private static final byte[] ZEROES = new byte[PAGE_SIZE];

  private final Snapshot snapshot;
  private final AtomicFile output;
  private final CRC32C checksum = new CRC32C();
  private long length = DumpHeader.BYTES;

  DumpWriter(Snapshot snapshot, AtomicFile output) {
    this.snapshot = snapshot;
    this.output = output;
  }

  void write() throws IOException {
    Overview machine = snapshot.overview();
    emit(
        0,
        out -> {
          ProcessCodec.write(machine, out.initMachine());
          JobCodec.write(snapshot.jobs(), out.getMachine());
        });
    for (byte[] schemas : snapshot.schemas()) {
      emit(schemas.length, out -> out.setSchemas(schemas));
    }
    for (int number = 0; number < snapshot.files().size(); number++) {
      writeFile(snapshot.files().get(number), snapshot.file(number));
    }
    for (int number = 0; number < snapshot.sharedObjects(); number++) {
      writeSharedObject(snapshot.sharedFrames(number));
    }
    for (ProcessInfo dead : snapshot.dead()) {
      emit(0, out -> ProcessCodec.write(dead, out.initDead()));
    }
    for (ProcessEntry process : snapshot.processes()) {
      writeProcess(process);
    }
    ByteBuffer pages = ByteBuffer.allocate(Codecs.GROUP_FRAMES * PAGE_SIZE);
    for (int group = 0; group * Codecs.GROUP_FRAMES < machine.frameLimit(); group++) {
      writeFrames(group, pages.clear());
    }
    output.write(
        0, new DumpHeader(DumpHeader.VERSION, (int) checksum.getValue(), length).toBytes());
    output.commit();
  }

  private void writeFile(String path, byte[] data) throws IOException {
    emit(
        data.length,
        out -> {
          DumpRecord.File.Builder file = out.initFile();
          file.setPath(path);
          file.setData(data);
        });
  }

  private void writeSharedObject(int[] frames) throws IOException {
    int[] touched = IntStream.range(0, frames.length).filter(page -> frames[page] != 0).toArray();
    emit(
        touched.length * Long.BYTES,
        out -> {
          DumpRecord.SharedObject.Builder object = out.initSharedObject();
          object.setPages(frames.length);
          PrimitiveList.Long.Builder list = object.initTouched(touched.length);
          for (int i = 0; i < touched.length; i++) {
            list.set(i, ((long) touched[i] << Integer.SIZE) | frames[touched[i]]);
          }
        });
  }

  private void writeProcess(ProcessEntry process) throws IOException {
    emit(0, out -> ProcessCodec.write(process, out.initProcess()));
    for (Iterator<ThreadEntry> threads = snapshot.threads(process).iterator();
        threads.hasNext(); ) {
      ThreadEntry thread = threads.next();
      emit(0, out -> ThreadCodec.write(thread, out.initThread()));
    }
    inBatches(
        snapshot.caps(process).iterator(),
        (caps, out) -> Codecs.fill(out.initCaps(caps.size()), caps, TableCodec::write));
    inBatches(
        snapshot.mappings(process).iterator(),
        (areas, out) -> Codecs.fill(out.initAreas(areas.size()), areas, TableCodec::write));
  }

  private <T> void inBatches(Iterator<T> rows, BiConsumer<List<T>, DumpRecord.Builder> writer)
      throws IOException {
    while (rows.hasNext()) {
      List<T> batch = new ArrayList<>();
      while (rows.hasNext() && batch.size() < TableCodec.BATCH) {
        batch.add(rows.next());
      }
      emit(0, out -> writer.accept(batch, out));
    }
  }

  private void writeFrames(int group, ByteBuffer pages) throws IOException {
    long bits = 0;
    for (int i = 0; i < Codecs.GROUP_FRAMES; i++) {
      byte[] page = snapshot.frame(group * Codecs.GROUP_FRAMES + i);
      if (!Arrays.equals(page, ZEROES)) {
        bits |= 1L << i;
        pages.put(page);
      }
    }
    long present = bits;
    if (present != 0) {
      emit(
          pages.position(),
          out -> {
            DumpRecord.Frames.Builder frames = out.initFrames();
            frames.setGroup(group);
            frames.setPresent(present);
            frames.setData(new org.capnproto.Data.Reader(pages, 0, pages.position()));
          });
    }
  }

  private void emit(int payloadBytes, Consumer<DumpRecord.Builder> contents) throws IOException {
    MessageBuilder message = new MessageBuilder(SMALL_RECORD_WORDS + payloadBytes / Long.BYTES);
    contents.accept(message.initRoot(DumpRecord.factory));
    byte[] bytes = Messages.toBytes(message);
    checksum.update(bytes);
    output.write(length, ByteBuffer.wrap(bytes));
    length += bytes.length;
  }
}
