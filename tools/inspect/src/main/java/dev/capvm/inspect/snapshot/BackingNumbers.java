package dev.capvm.inspect.snapshot;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.memory.Anonymous;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Backing;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.memory.SharedMemory;
import dev.capvm.kernel.memory.SharedView;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.process.GuestProcess;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** Numbers the files and memory objects behind all areas, in order of pid and address. */
final class BackingNumbers {
  private final List<StoredFile> files = new ArrayList<>();
  private final List<String> names = new ArrayList<>();
  private final List<SharedMemory> objects = new ArrayList<>();
  private final Map<Object, Integer> numbers = new HashMap<>();
  private final Map<Integer, int[]> frames = new HashMap<>();

  BackingNumbers(List<GuestProcess> processes) {
    for (GuestProcess process : processes) {
      if (process.hasSpace()) {
        numberOf(process.space().program().file());
        process.space().areas().forEach(this::mappingOf);
      }
    }
    files.forEach(file -> names.add(file.name()));
  }

  int numberOf(StoredFile file) {
    return number(file, files);
  }

  private <T> int number(T source, List<T> numbered) {
    return numbers.computeIfAbsent(
        source,
        unused -> {
          numbered.add(source);
          return numbered.size() - 1;
        });
  }

  Mapping mappingOf(Area area) {
    Backing backing = area.backing();
    StoredFile file = backing.file();
    if (area.isReserved()) {
      return mapping(area, Mapping.Kind.RESERVED, 0, 0);
    } else if (backing instanceof Program program) {
      return mapping(area, Mapping.Kind.IMAGE, numberOf(program.file()), area.offset());
    } else if (file != null) {
      return mapping(area, Mapping.Kind.FILE, numberOf(file), area.offset());
    } else if (backing instanceof SharedView view) {
      return mapping(area, Mapping.Kind.SHARED, number(view.memory(), objects), area.offset());
    }
    Mapping.Kind kind =
        switch ((Anonymous) backing) {
          case MEMORY -> Mapping.Kind.ANONYMOUS;
          case STACK -> Mapping.Kind.STACK;
          case GUARD -> Mapping.Kind.GUARD;
          case TLS -> Mapping.Kind.TLS;
          case RING -> Mapping.Kind.RING;
          case CAP_SET -> Mapping.Kind.CAP_SET;
          case ARGUMENTS -> Mapping.Kind.ARGUMENTS;
        };
    return mapping(area, kind, 0, 0);
  }

  private static Mapping mapping(Area area, Mapping.Kind kind, int source, long offset) {
    return new Mapping(area.start(), area.end(), area.permissions(), kind, source, offset);
  }

  List<String> names() {
    return Collections.unmodifiableList(names);
  }

  StoredFile file(int number) {
    return files.get(number);
  }

  int objectCount() {
    return objects.size();
  }

  int[] framesOf(int object) {
    SharedMemory memory = objects.get(object);
    return frames.computeIfAbsent(
        object,
        unused ->
            IntStream.range(0, (int) (memory.size() >> PAGE_SHIFT))
                .map(memory::frameOfPage)
                .toArray());
  }
}
