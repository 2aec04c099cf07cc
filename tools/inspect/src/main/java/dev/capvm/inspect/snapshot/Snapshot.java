package dev.capvm.inspect.snapshot;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.ProcessCache;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** A machine at one moment. Whatever can be large is read only when it is asked for. */
public interface Snapshot {
  /**
   * Looks at a kernel between two steps, or from inside an observer. This copies nothing, so the
   * result is good only until the kernel runs on.
   */
  static Snapshot of(Kernel kernel) {
    return of(kernel, "on request");
  }

  /** The same, with what {@link Overview#occasion} is to say. */
  static Snapshot of(Kernel kernel, String occasion) {
    return new LiveSnapshot(kernel, occasion);
  }

  /** One capability of a living process, as {@link #caps} gives it. */
  static CapEntry capOf(GuestProcess process, long id, Capability capability) {
    return LiveSnapshot.entryOf(id, capability, LiveSnapshot.capNames(process));
  }

  Overview overview();

  /** The process table by pid, zombies included. */
  List<ProcessEntry> processes();

  /** The dead whom the process cache remembers, zombies included. */
  List<ProcessInfo> dead();

  /** The living and the dead, by which to name a process and its ancestors. */
  default ProcessCache processCache() {
    ProcessCache cache = new ProcessCache(Integer.MAX_VALUE);
    dead().forEach(cache::update);
    processes().forEach(process -> cache.update(process.info()));
    return cache;
  }

  /** The jobs, each before those inside it. A dump of release 0.1 has none. */
  List<JobEntry> jobs();

  /** In order of creation. */
  Stream<ThreadEntry> threads(ProcessEntry process);

  /** In slot order. */
  Stream<CapEntry> caps(ProcessEntry process);

  /** In order of address. None for a zombie. */
  List<Mapping> mappings(ProcessEntry process);

  /** A copy of a frame of RAM. One that is not in use reads as zeroes. */
  byte[] frame(int number);

  /** The paths of the files that are mapped. A file's number is its place in this list. */
  List<String> files();

  /** The contents of a file, which the caller must not change. */
  byte[] file(int number);

  /** How many memory objects are mapped. They are numbered from zero. */
  int sharedObjects();

  /** The frame of each page of a memory object; zero for a page that was never touched. */
  int[] sharedFrames(int object);

  /** Each set of schemas as a {@code CodeGeneratorRequest}, capvm's own first. */
  List<byte[]> schemas();

  /** The interfaces of those sets that can be read. Calls to others are shown by number. */
  default Catalog catalog() {
    List<Schemas> sets = new ArrayList<>();
    for (byte[] request : schemas()) {
      try {
        sets.add(Schemas.parse(request));
      } catch (SchemaException damaged) {
        // Names are a convenience, and the rest of the snapshot stands without them.
      }
    }
    return new Catalog(sets);
  }
}
