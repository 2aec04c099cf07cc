package dev.capvm.inspect.code;

import dev.capvm.common.elf.ElfObject;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * All the code of one process at one moment: the program that the kernel loaded, and the objects
 * that the process has mapped from packaged files.
 *
 * <p>The objects are found from the process's areas and never from its own lists, which it could
 * forge or damage. In a Linux program, what the kernel loaded is only capvm's loader. Its code has
 * names in a backtrace, but a name that the user types never means it.
 */
public final class ProcessCode {
  /** No more executable areas than this are looked at. */
  public static final int MAX_AREAS = 1024;

  /** An executable area that shows a file from {@code offset} on. */
  @SuppressWarnings("ArrayRecordComponent") // A file's bytes never change, and are shared.
  public record CodeArea(String path, byte[] file, long start, long offset) {}

  private final DebugInfo image;
  private final @Nullable String loadedPath;
  private final Map<MappedObject, DebugInfo> mapped = new LinkedHashMap<>();

  /** The code of a process that has mapped none. */
  public ProcessCode(DebugInfo image) {
    this(image, null, List.of(), new DebugInfoCache());
  }

  /**
   * Finds the objects behind some areas.
   *
   * @param loadedPath the program for which {@code image} is the loader, if it is one
   */
  public ProcessCode(
      DebugInfo image, @Nullable String loadedPath, List<CodeArea> areas, DebugInfoCache cache) {
    this.image = image;
    this.loadedPath = loadedPath;
    List<MappedObject> found = new ArrayList<>();
    for (CodeArea area : areas) {
      if (found.stream().noneMatch(object -> object.covers(area.start()))) {
        objectOf(area).ifPresent(object -> found.add(isProgram(object) ? 0 : found.size(), object));
      }
    }
    found.forEach(object -> mapped.put(object, cache.of(object.file(), object.base())));
  }

  private static Optional<MappedObject> objectOf(CodeArea area) {
    return ElfObject.read(area.file())
        .flatMap(
            elf ->
                elf.addressOfCode(area.offset())
                    .map(at -> new MappedObject(area.path(), area.file(), elf, area.start() - at)));
  }

  private boolean isProgram(MappedObject object) {
    return object.path().equals(loadedPath);
  }

  /** Whether it is a program that a loader starts. */
  public boolean hasLoader() {
    return loadedPath != null;
  }

  /** What the kernel loaded: a native program, or else the loader. */
  public DebugInfo image() {
    return image;
  }

  /** The program that a loader has mapped, if it has got that far. */
  public Optional<MappedObject> program() {
    return mapped.keySet().stream().findFirst().filter(this::isProgram);
  }

  /** The other mapped objects. */
  public List<MappedObject> libraries() {
    return mapped.keySet().stream().filter(object -> !isProgram(object)).toList();
  }

  /** The program's dynamic linker, which is the one library that needs no other. */
  public Optional<MappedObject> interpreter() {
    return program()
        .flatMap(program -> program.elf().interpreter())
        .flatMap(
            path ->
                libraries().stream()
                    .filter(
                        library -> library.elf().needed().isEmpty() && library.elf().isProgram())
                    .min(Comparator.comparing(library -> !path.endsWith("/" + library.name()))));
  }

  /** Where the loader jumps when its work is done. Empty until it has mapped all that it must. */
  public Optional<Long> firstInstruction() {
    return program()
        .flatMap(it -> it.elf().interpreter().isPresent() ? interpreter() : Optional.of(it))
        .map(MappedObject::entry);
  }

  /** The mapped object that holds an address. */
  public Optional<MappedObject> objectAt(long address) {
    for (MappedObject object : mapped.keySet()) {
      if (object.covers(address)) {
        return Optional.of(object);
      }
    }
    return Optional.empty();
  }

  /** The tables that describe an address, if any do. */
  public DebugInfo at(long address) {
    return objectAt(address).map(mapped::get).orElse(image);
  }

  /** The objects in which names are looked for, the program first. */
  public List<DebugInfo> named() {
    return Stream.concat(hasLoader() ? Stream.of() : Stream.of(image), mapped.values().stream())
        .toList();
  }

  public Optional<Symbols.Symbol> symbolAt(long address) {
    return at(address).symbols().at(address);
  }

  /** Such as "0x4011a7 fill+0x17", or the address alone. */
  public String describe(long address) {
    return at(address).symbols().describe(address);
  }

  /** The first symbol with exactly this name. */
  public Optional<Symbols.Symbol> symbol(String name) {
    return named().stream().flatMap(info -> info.symbols().named(name).stream()).findFirst();
  }

  /** The functions and variables that a word names, in the first object that has any. */
  public List<Symbols.Symbol> symbolsNamed(String word) {
    return named().stream()
        .map(info -> info.symbolsNamed(word))
        .filter(found -> !found.isEmpty())
        .findFirst()
        .orElse(List.of());
  }

  /** The names to offer a user, in order. */
  public Set<String> names() {
    Set<String> names = new TreeSet<>();
    named().forEach(info -> names.addAll(info.names()));
    return names;
  }

  public boolean hasUsersLines() {
    return named().stream().anyMatch(info -> info.lines().hasUsersLines());
  }

  /** Why some of the tables that have been needed so far could not be read. */
  public Optional<String> problem() {
    return named().stream().flatMap(info -> info.problem().stream()).findFirst();
  }
}
