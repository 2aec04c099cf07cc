package dev.capvm.inspect.report;

import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.event.Wait;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessHandle;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Finds out whether blocked threads hold each other up, or are merely idle.
 *
 * <p>The nodes are operations and not processes. When A calls B and B calls back into A, the
 * processes form a circle although nothing need be wrong. A call that has been received is held up
 * by the calls that its server's thread made afterwards, and one that is still queued by whatever
 * its server is doing instead of receiving. A RECV is held up by nobody.
 */
public final class WaitGraph {
  private final List<Wait> waits;

  /** The waits that depend on some process, by the process that waits. */
  private final Map<ProcessInfo, List<Wait>> dependent = new HashMap<>();

  /** The threads that have a RECV waiting. */
  private final Set<Map.Entry<ProcessInfo, Integer>> idle = new HashSet<>();

  /** A wait on the search's path, with those that hold it up and are still to be tried. */
  private record Step(Wait operation, Iterator<Wait> next) {}

  /** Takes what {@code Kernel.waits} or a deadlock gives. */
  public WaitGraph(List<Wait> waits) {
    this.waits = List.copyOf(waits);
    for (Wait wait : waits) {
      if (wait.kind() == Wait.Kind.IDLE) {
        idle.add(Map.entry(wait.process(), wait.thread()));
      } else if (!wait.peers().isEmpty()) {
        dependent.computeIfAbsent(wait.process(), process -> new ArrayList<>()).add(wait);
      }
    }
  }

  /**
   * Returns operations of which each is held up by the next, and the last by the first; or none. It
   * has at least one call, or a wait that holds up a call: for a child's end or for a signal.
   */
  public List<Wait> cycle() {
    Set<Wait> seen = new HashSet<>();
    for (Wait start : waits) {
      if (start.kind() != Wait.Kind.CALL || !seen.add(start)) {
        continue;
      }
      Deque<Step> path = new ArrayDeque<>(List.of(step(start)));
      Set<Wait> onPath = new HashSet<>(Set.of(start));
      while (!path.isEmpty()) {
        if (!path.getLast().next().hasNext()) {
          onPath.remove(path.removeLast().operation());
          continue;
        }
        Wait next = path.getLast().next().next();
        if (onPath.contains(next)) {
          return fromFirstProcess(
              path.stream().map(Step::operation).dropWhile(wait -> !wait.equals(next)).toList());
        } else if (seen.add(next)) {
          onPath.add(next);
          path.addLast(step(next));
        }
      }
    }
    return List.of();
  }

  private static List<Wait> fromFirstProcess(List<Wait> cycle) {
    List<Wait> turned = new ArrayList<>(cycle);
    Wait first = Collections.min(cycle, Comparator.comparing(wait -> wait.process().pid()));
    Collections.rotate(turned, -cycle.indexOf(first));
    return List.copyOf(turned);
  }

  /** Whether there are idle servers, and all else only waits for processes or threads to end. */
  public boolean onlyIdleServersAreLeft() {
    return waits.stream().anyMatch(wait -> wait.kind() == Wait.Kind.IDLE)
        && waits.stream().allMatch(wait -> wait.kind() == Wait.Kind.IDLE || isForAnEnd(wait));
  }

  private static boolean isForAnEnd(Wait wait) {
    return wait.kind() == Wait.Kind.KERNEL
        && (wait.interfaceId() == ProcessHandle.ID
            || (wait.interfaceId() == ProcessControl.ID
                && (wait.method() == ProcessControl.JOIN_THREAD
                    || wait.method() == ProcessControl.WAIT_ORPHAN)));
  }

  private Step step(Wait wait) {
    return new Step(wait, (wait.peerThread() == 0 ? ofPeers(wait) : ofHandler(wait)).iterator());
  }

  /**
   * A supervisor keeps the endpoints of the servers that it may restart, and waits for all its
   * children. So where a call has several possible servers, only their own calls count.
   */
  private List<Wait> ofPeers(Wait wait) {
    return wait.peers().stream()
        .flatMap(peer -> dependent.getOrDefault(peer, List.of()).stream())
        .filter(other -> wait.peers().size() == 1 || other.kind() == Wait.Kind.CALL)
        .toList();
  }

  /** A handler that has made no call of its own may be waiting for an earlier one. */
  private List<Wait> ofHandler(Wait call) {
    List<Wait> all =
        ofPeers(call).stream()
            .filter(other -> other.thread() == call.peerThread() && !other.equals(call))
            .toList();
    List<Wait> later = all.stream().filter(other -> other.serial() > call.serial()).toList();
    return later.isEmpty() && !isIdle(call) ? all : later;
  }

  /** Whether the thread that received a call is ready for more, and so has merely put it off. */
  private boolean isIdle(Wait call) {
    return idle.contains(Map.entry(call.peers().get(0), call.peerThread()));
  }
}
