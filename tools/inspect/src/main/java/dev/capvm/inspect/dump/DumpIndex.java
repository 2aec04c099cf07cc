package dev.capvm.inspect.dump;

import static dev.capvm.machine.Ram.PAGE_SHIFT;
import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.inspect.snapshot.JobEntry;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.kernel.elf.ElfException;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.machine.Machine;
import dev.capvm.schema.abi.DumpRecord;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.wire.Messages;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.capnproto.DecodeException;
import org.capnproto.PrimitiveList;

/**
 * Reads every record once, checks it against those before it, and remembers where the bulky ones
 * are. The checks bound the work of any view by the size of the machine's RAM.
 */
final class DumpIndex {
  /** Above the kernel's limits on processes, files, and areas, each of which may be an object's. */
  private static final int MAX_PROCESSES = 1 << 17;

  private static final int MAX_FILES = 1 << 18;
  private static final int MAX_AREAS = 1 << 21;
  private static final int MAX_SCHEMA_SETS = 4;

  /** Some bytes of the dump file. */
  record Extent(long position, int length) {}

  /** The frames of one group that are in the file, one after another from {@code position}. */
  record Group(long present, long position) {}

  /** The positions of a process's records. */
  record RecordPositions(List<Long> threads, List<Long> caps, List<Long> areas) {}

  final Overview overview;
  final List<JobEntry> jobs;
  final List<Extent> schemas = new ArrayList<>();
  final List<String> paths = new ArrayList<>();
  final List<Extent> files = new ArrayList<>();
  final List<Long> objects = new ArrayList<>();
  final List<ProcessInfo> dead = new ArrayList<>();
  final List<ProcessEntry> processes = new ArrayList<>();
  final Map<Integer, RecordPositions> positionsByPid = new HashMap<>();
  final Map<Integer, Group> groups = new HashMap<>();

  private final RecordFile source;
  private final Set<Integer> checkedPrograms = new HashSet<>();
  private final List<Integer> objectPages = new ArrayList<>();
  private long sharedBytes;
  private long mappedBytes;
  private long lastAreaEnd;
  private int areas;

  DumpIndex(RecordFile source) throws IOException, DumpException {
    this.source = source;
    long position = DumpHeader.BYTES;
    try {
      RecordFile.Placed placed = source.recordAt(position);
      Codecs.require(placed.record().isMachine(), "it does not describe the machine");
      overview = ProcessCodec.read(placed.record().getMachine());
      jobs = JobCodec.read(placed.record().getMachine());
      Codecs.require(
          isWithin(overview.ramBytes(), Machine.MAX_RAM_BYTES + 1)
              && isWithin(overview.frameLimit(), (overview.ramBytes() >> PAGE_SHIFT) + 1),
          "the size of RAM is impossible");
      for (position = placed.end(); position < source.size(); position = placed.end()) {
        placed = source.recordAt(position);
        add(placed);
      }
    } catch (Refusal refusal) {
      throw corrupt(position, refusal.reason());
    } catch (RuntimeException e) {
      if (!Messages.isMalformed(e)) {
        throw e;
      }
      throw corrupt(position, String.valueOf(e.getMessage()));
    }
  }

  private static DumpException corrupt(long position, String cause) {
    return DumpException.corrupt("in the record at byte " + position + ", " + cause);
  }

  private void add(RecordFile.Placed placed) throws IOException {
    DumpRecord.Reader record = placed.record();
    switch (record.which()) {
      case SCHEMAS -> {
        Codecs.require(
            record.getSchemas().size() <= Schemas.MAX_BYTES, "the schemas are too large");
        append(schemas, MAX_SCHEMA_SETS, extentOf(record.getSchemas(), placed));
      }
      case FILE -> {
        append(paths, MAX_FILES, Codecs.text(record.getFile().getPath()));
        files.add(extentOf(record.getFile().getData(), placed));
      }
      case SHARED_OBJECT -> addObject(record.getSharedObject(), placed.start());
      case DEAD -> append(dead, MAX_PROCESSES, ProcessCodec.read(record.getDead()));
      case PROCESS -> addProcess(ProcessCodec.read(record.getProcess()));
      case THREAD -> {
        ThreadCodec.read(record.getThread());
        append(currentPositions().threads(), MAX_PROCESSES, placed.start());
      }
      case CAPS -> {
        Codecs.require(!TableCodec.caps(record).isEmpty(), "a list is empty");
        append(currentPositions().caps(), MAX_PROCESSES, placed.start());
      }
      case AREAS -> {
        append(currentPositions().areas(), MAX_PROCESSES, placed.start());
        TableCodec.mappings(record).forEach(this::checkArea);
      }
      case FRAMES -> addFrames(record.getFrames(), placed);
      default -> throw new DecodeException("its kind is unknown or out of place");
    }
  }

  private static Extent extentOf(org.capnproto.Data.Reader data, RecordFile.Placed placed) {
    return new Extent(RecordFile.positionOf(data, placed), data.size());
  }

  private static <T> void append(List<T> list, int limit, T element) {
    Codecs.require(list.size() < limit, "there are too many of its kind");
    list.add(element);
  }

  private void addObject(DumpRecord.SharedObject.Reader object, long position) {
    sharedBytes += Integer.toUnsignedLong(object.getPages()) << PAGE_SHIFT;
    PrimitiveList.Long.Reader touched = object.getTouched();
    Codecs.require(
        sharedBytes <= overview.ramBytes() && touched.size() <= object.getPages(),
        "shared memory exceeds RAM");
    for (int i = 0; i < touched.size(); i++) {
      Codecs.require(
          touched.get(i) >>> Integer.SIZE < object.getPages(), "a page lies outside its object");
    }
    append(objects, MAX_AREAS, position);
    objectPages.add(object.getPages());
  }

  private void addProcess(ProcessEntry process) throws IOException {
    Codecs.require(
        process.pid() > (processes.isEmpty() ? 0 : current().pid()), "the pids are out of order");
    ProcessEntry.Space space = process.space();
    if (space != null) {
      Codecs.require(
          isWithin(space.rootFrame(), overview.frameLimit()), "the page tables lie outside RAM");
      Codecs.require(isWithin(space.program(), files.size()), "the program is missing");
      if (checkedPrograms.add(space.program())) {
        checkProgram(files.get(space.program()));
      }
    }
    append(processes, MAX_PROCESSES, process);
    positionsByPid.put(
        process.pid(),
        new RecordPositions(new ArrayList<>(), new ArrayList<>(), new ArrayList<>()));
    lastAreaEnd = 0;
  }

  private void checkProgram(Extent file) throws IOException {
    try {
      ElfImage.parse(source.read(file.position(), file.length()).array());
    } catch (ElfException e) {
      throw new DecodeException("the program is damaged: " + e.getMessage());
    }
  }

  private ProcessEntry current() {
    return processes.get(processes.size() - 1);
  }

  private RecordPositions currentPositions() {
    Codecs.require(!processes.isEmpty() && current().space() != null, "no living process owns it");
    return Objects.requireNonNull(positionsByPid.get(current().pid()));
  }

  private void checkArea(Mapping area) {
    Codecs.require(
        lastAreaEnd <= area.start() && area.start() < area.end() && area.end() <= Layout.USER_END,
        "the areas overlap or leave user memory");
    Codecs.require(
        (area.start() | area.end() | area.offset()) % PAGE_SIZE == 0
            && isWithin(area.offset(), Layout.USER_END),
        "an area is not made of whole pages");
    lastAreaEnd = area.end();
    mappedBytes += area.contentBytes();
    // The kernel charges for every page that is not just reserved, touched or not.
    Codecs.require(
        mappedBytes <= overview.ramBytes() && ++areas <= MAX_AREAS,
        "more is mapped than the machine could hold");
    boolean backed =
        switch (area.kind()) {
          case IMAGE -> area.source() == Objects.requireNonNull(current().space()).program();
          case FILE -> isWithin(area.source(), files.size());
          case SHARED ->
              isWithin(area.source(), objects.size())
                  && (area.offset() + area.size()) >> PAGE_SHIFT <= objectPages.get(area.source());
          default -> true;
        };
    Codecs.require(backed, "an area's backing is missing");
  }

  private void addFrames(DumpRecord.Frames.Reader frames, RecordFile.Placed placed) {
    Codecs.require(
        isWithin((long) frames.getGroup() * Codecs.GROUP_FRAMES, overview.frameLimit()),
        "its frames lie outside RAM");
    Codecs.require(
        frames.getData().size() == Long.bitCount(frames.getPresent()) * PAGE_SIZE,
        "its frames are incomplete");
    Group group = new Group(frames.getPresent(), RecordFile.positionOf(frames.getData(), placed));
    Codecs.require(groups.put(frames.getGroup(), group) == null, "its frames are repeated");
  }

  private static boolean isWithin(long value, long limit) {
    return value >= 0 && value < limit;
  }
}
