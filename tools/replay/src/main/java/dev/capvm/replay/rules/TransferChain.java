package dev.capvm.replay.rules;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Puts a capability's history into words. The kernel keeps who took each step and when. This adds
 * the call that carried the capability, for the most recent transfers.
 */
final class TransferChain {
  private static final int MAX_CARRIERS = 4096;

  /** A process sends at most one message at a time, so these two identify it. */
  private record Sending(int pid, long time) {}

  private record Carrier(OpenCall call, boolean isAnswer) {}

  private final Map<Sending, Carrier> carriers = new LinkedHashMap<>();

  void carried(Origin step, OpenCall call, boolean isAnswer) {
    carriers.put(new Sending(step.pid(), step.time()), new Carrier(call, isAnswer));
    if (carriers.size() > MAX_CARRIERS) {
      carriers.remove(carriers.keySet().iterator().next());
    }
  }

  /** The steps by which {@code what} came to {@code holder}, oldest first. */
  List<Violation.Step> of(String what, Origin last, ProcessInfo holder, Catalog catalog) {
    List<Violation.Step> steps = new ArrayList<>();
    String receiver = Text.process(holder);
    for (Origin step = last; step != null; step = step.previous()) {
      String actor =
          Text.safe(step.process()) + (step.pid() == 0 ? "" : " (pid " + step.pid() + ")");
      Carrier carrier = carriers.get(new Sending(step.pid(), step.time()));
      String text =
          (step.omitted() == 0 ? "" : "after " + step.omitted() + " more steps, ")
              + actor
              + " "
              + action(step, step.previous() == null ? Text.safe(what) : "it", actor, receiver);
      if (carrier != null) {
        text +=
            (carrier.isAnswer ? ", in its answer to " : ", in ") + carrier.call.describe(catalog);
      }
      steps.add(
          new Violation.Step(step.time(), step.pid(), carrier == null ? 0 : carrier.call.id, text));
      receiver = step.omitted() == 0 ? actor : "another process";
    }
    Collections.reverse(steps);
    return steps;
  }

  private static String action(Origin step, String what, String actor, String receiver) {
    return switch (step.how()) {
      case CREATED -> "makes " + what;
      case DERIVED -> "makes a facet of " + what;
      case BOOT, GRANTED -> "grants " + what + " to " + receiver + " as " + Text.quote(step.name());
      case COPIED ->
          actor.equals(receiver) ? "copies " + what : "sends " + what + " to " + receiver;
      case MOVED -> "moves " + what + " to " + receiver;
      case FORKED -> "forks " + receiver + ", which inherits " + what;
    };
  }
}
