package dev.capvm.inspect.dump;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.common.file.AtomicFile;
import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.inspect.snapshot.JobEntry;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.snapshot.ThreadEntry;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.schema.abi.DumpRecord;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import org.capnproto.DecodeException;
import org.capnproto.PrimitiveList;

/**
 * A snapshot in a file. Memory and tables stay on disk until they are asked for, so any method can
 * throw {@link UncheckedIOException} if the file fails or is changed while it is open.
 */
public final class Dump implements Snapshot, Closeable {
  private final RecordFile source;
  private final DumpIndex index;

  // Pages are read one after another, so remembering the last file and object is enough.
  private int lastFile = -1;
  private byte[] lastContents = {};
  private int lastObject = -1;
  private int[] lastFrames = {};

  private Dump(RecordFile source, DumpIndex index) {
    this.source = source;
    this.index = index;
  }

  /** Creates or replaces a dump file in one step. */
  public static void write(Snapshot snapshot, Path file) throws IOException {
    try (AtomicFile output = new AtomicFile(file)) {
      write(snapshot, output);
    }
  }

  /** Fills and commits a file that was started earlier. */
  public static void write(Snapshot snapshot, AtomicFile output) throws IOException {
    new DumpWriter(snapshot, output).write();
  }

  /** Opens a dump, and checks all of it. */
  public static Dump open(Path file) throws IOException, DumpException {
    RecordFile source = new RecordFile(file);
    try {
      source.verify();
      return new Dump(source, new DumpIndex(source));
    } catch (IOException | DumpException | RuntimeException e) {
      source.close();
      throw e;
    }
  }

  @Override
  public Overview overview() {
    return index.overview;
  }

  @Override
  public List<ProcessEntry> processes() {
    return Collections.unmodifiableList(index.processes);
  }

  @Override
  public List<JobEntry> jobs() {
    return index.jobs;
  }

  @Override
  public List<ProcessInfo> dead() {
    return Collections.unmodifiableList(index.dead);
  }

  @Override
  public Stream<ThreadEntry> threads(ProcessEntry process) {
    return positionsOf(process).threads().stream()
        .map(at -> decode(at, record -> ThreadCodec.read(record.getThread())));
  }

  @Override
  public Stream<CapEntry> caps(ProcessEntry process) {
    return positionsOf(process).caps().stream()
        .flatMap(at -> decode(at, TableCodec::caps).stream());
  }

  @Override
  public List<Mapping> mappings(ProcessEntry process) {
    return positionsOf(process).areas().stream()
        .flatMap(at -> decode(at, TableCodec::mappings).stream())
        .toList();
  }

  @Override
  public byte[] frame(int number) {
    DumpIndex.Group group = index.groups.get(Math.floorDiv(number, Codecs.GROUP_FRAMES));
    long bit = 1L << Math.floorMod(number, Codecs.GROUP_FRAMES);
    if (group == null || (group.present() & bit) == 0) {
      return new byte[PAGE_SIZE];
    }
    long before = Long.bitCount(group.present() & (bit - 1));
    return read(new DumpIndex.Extent(group.position() + before * PAGE_SIZE, PAGE_SIZE));
  }

  @Override
  public List<String> files() {
    return Collections.unmodifiableList(index.paths);
  }

  @Override
  public byte[] file(int number) {
    if (number != lastFile) {
      lastContents = read(index.files.get(number));
      lastFile = number;
    }
    return lastContents;
  }

  @Override
  public int sharedObjects() {
    return index.objects.size();
  }

  @Override
  public int[] sharedFrames(int object) {
    if (object != lastObject) {
      lastFrames = decode(index.objects.get(object), record -> framesOf(record.getSharedObject()));
      lastObject = object;
    }
    return lastFrames;
  }

  private static int[] framesOf(DumpRecord.SharedObject.Reader object) {
    int[] frames = new int[object.getPages()];
    PrimitiveList.Long.Reader touched = object.getTouched();
    for (int i = 0; i < touched.size(); i++) {
      frames[(int) (touched.get(i) >>> Integer.SIZE)] = (int) touched.get(i);
    }
    return frames;
  }

  @Override
  public List<byte[]> schemas() {
    return index.schemas.stream().map(this::read).toList();
  }

  private DumpIndex.RecordPositions positionsOf(ProcessEntry process) {
    return Objects.requireNonNull(
        index.positionsByPid.get(process.pid()), "a process of another snapshot");
  }

  private <T> T decode(long position, Function<DumpRecord.Reader, T> decoder) {
    try {
      return decoder.apply(source.recordAt(position).record());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (DecodeException e) {
      throw new UncheckedIOException(new IOException("it changed while it was being read", e));
    }
  }

  private byte[] read(DumpIndex.Extent extent) {
    try {
      return extent.length() == 0
          ? new byte[0]
          : source.read(extent.position(), extent.length()).array();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void close() throws IOException {
    source.close();
  }

  /** Whether a file that starts with these bytes is meant to be a dump. */
  public static boolean hasMagic(byte[] head) {
    return head.length >= Long.BYTES
        && ByteBuffer.wrap(head).order(ByteOrder.LITTLE_ENDIAN).getLong() == DumpHeader.MAGIC;
  }
}
