package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.ThreadId;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The processes that GDB has been told of, and those that it should be. */
final class Inferiors {
  /** GDB reads the symbols of each, so a fork bomb would bring it to a halt. */
  static final int MAX = 64;

  private final Engine engine;
  private final SortedMap<Integer, Inferior> known = new TreeMap<>();
  private final Set<Integer> detached = new HashSet<>();

  private boolean onlyRoot;

  /** Init, or the program of an image that runs only one. */
  final int rootPid;

  Inferiors(Engine engine) {
    this.engine = engine;
    rootPid = engine.focus().pid();

    strangers().forEach(this::add);
    if (known.isEmpty()) {
      add(engine.focusedThread().process()); // Its loader is about to fail.
    }
  }

  /** The living that GDB does not know and has room for. */
  List<GuestProcess> strangers() {
    return isFull() || onlyRoot
        ? List.of()
        : engine.kernel().processes().all().stream()
            .filter(
                p ->
                    p.isAlive()
                        && !engine.isScaffolding(p.info())
                        && !known.containsKey(p.pid())
                        && !detached.contains(p.pid())
                        && !isLoading(p))
            .limit(MAX - known.size())
            .toList();
  }

  /** GDB hears of a Linux program only once its loader has put it somewhere. */
  static boolean isLoading(ProcessCode code) {
    return code.hasLoader() && code.firstInstruction().isEmpty();
  }

  private boolean isLoading(GuestProcess process) {
    return process.space().executable().hasLoader() && isLoading(engine.programs().of(process));
  }

  /** The first instruction of a Linux program that GDB has yet to hear of. */
  List<Long> newStart(GuestProcess process) {
    Inferior inferior = find(process.pid());
    return inferior != null && inferior.describes(process)
        ? List.of()
        : engine.programs().of(process).firstInstruction().stream().toList();
  }

  /** Lets all other processes, now and later, run unwatched. */
  void keepOnlyRoot() {
    onlyRoot = true;
    all().stream().filter(other -> other.pid != rootPid).forEach(other -> remove(other.pid));
  }

  boolean keepsOnlyRoot() {
    return onlyRoot;
  }

  boolean isFull() {
    return known.size() >= MAX;
  }

  /**
   * One that runs another program than GDB thinks, or at another address: after an exec, back
   * before one, or as a new PIE.
   */
  Optional<GuestProcess> changeling() {
    for (Inferior inferior : known.values()) {
      GuestProcess process = inferior.in(engine.kernel());
      if (process != null
          && (inferior.awaitsRelocation || !inferior.describes(process))
          && !isLoading(process)) {
        return Optional.of(process);
      }
    }
    return Optional.empty();
  }

  /** Takes a process as it is now, in place of any with its pid. */
  Inferior add(GuestProcess process) {
    remove(process.pid());
    Inferior inferior = new Inferior(process, engine.programs());
    known.put(inferior.pid, inferior);
    return inferior;
  }

  /** Takes a process that has appeared since GDB attached. */
  Inferior introduce(GuestProcess process) {
    Inferior inferior = add(process);
    inferior.awaitsRelocation = inferior.isRelocated();
    return inferior;
  }

  void remove(int pid) {
    Inferior inferior = known.remove(pid);
    if (inferior != null) {
      inferior.points.values().forEach(engine::remove);
    }
  }

  void detach(int pid) {
    remove(pid);
    detached.add(pid);
  }

  @Nullable Inferior find(int pid) {
    return known.get(pid);
  }

  Inferior get(int pid) {
    Inferior inferior = find(pid);
    if (inferior == null) {
      throw new IllegalArgumentException("no inferior " + pid);
    }
    return inferior;
  }

  /** By pid. */
  List<Inferior> all() {
    return List.copyOf(known.values());
  }

  /** A ghost has thread 1. */
  List<ThreadId> threads(Inferior inferior) {
    GuestProcess process = inferior.in(engine.kernel());
    return process == null
        ? List.of(new ThreadId(inferior.pid, 1))
        : process.threads().stream().map(ThreadId::of).toList();
  }

  List<ThreadId> allThreads() {
    return known.values().stream().flatMap(inferior -> threads(inferior).stream()).toList();
  }

  boolean has(ThreadId thread) {
    Inferior inferior = find(thread.pid());
    return inferior != null && threads(inferior).contains(thread);
  }

  /** Fills in the wildcards of a thread's name, with {@code preferred} where that fits. */
  ThreadId resolve(ThreadId pattern, ThreadId preferred) {
    int pid = pattern.pid() != 0 ? pattern.pid() : preferred.pid();
    if (pattern.thread() != 0) {
      return new ThreadId(pid, pattern.thread());
    }
    return pid == preferred.pid() && has(preferred) ? preferred : threads(get(pid)).get(0);
  }

  /** The list for {@code info threads}. GDB makes an inferior of each new pid in it. */
  byte[] threadList() {
    strangers().forEach(this::introduce);
    StringBuilder xml = new StringBuilder("<threads>");
    for (Inferior inferior : known.values()) {
      for (ThreadId thread : threads(inferior)) {
        xml.append(
            "<thread id=\"%s\" name=\"%s\">%s</thread>"
                .formatted(
                    PacketEncoding.thread(thread),
                    escape(inferior.nameIn(engine.kernel())),
                    state(inferior, thread)));
      }
    }
    return xml.append("</threads>").toString().getBytes(UTF_8);
  }

  private String state(Inferior inferior, ThreadId id) {
    GuestThread thread = id.in(engine.kernel());
    if (thread != null) {
      return thread.process().isStopped() ? "stopped" : thread.isBlocked() ? "blocked" : "runnable";
    }
    return inferior.status == null || engine.kernel().now() <= inferior.startTime
        ? "not started yet"
        : "ended with status " + inferior.status.shellStatus();
  }

  static String escape(String text) {
    return text.replaceAll("[\ufffe\uffff]", "?")
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace("\"", "&quot;");
  }
}
