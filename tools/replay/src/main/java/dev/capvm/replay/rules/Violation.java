package dev.capvm.replay.rules;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.trace.TraceFormatter;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.manifest.Rule;
import java.util.List;
import java.util.stream.Collectors;

/**
 * A broken rule, and how that came about.
 *
 * @param process the one that holds the capability, or that made the call
 * @param cap the capability's id in that process, or zero if the rule is about a call
 * @param call the call as events number it, or zero if the rule is about a capability
 * @param chain the transfers of the capability, or the nested calls, oldest first
 */
public record Violation(
    Rule rule, long time, ProcessInfo process, long cap, long call, List<Step> chain) {
  public Violation {
    chain = List.copyOf(chain);
  }

  /**
   * One transfer or call.
   *
   * @param pid the process that gave or called, or zero for the kernel
   * @param call the call that was made or that carried the capability, or zero if there is none
   * @param text a sentence that is safe on a terminal
   */
  public record Step(long time, int pid, long call, String text) {}

  /** One line, which is the same for every run that breaks this rule. */
  public String summary() {
    return "broken rule: " + Text.safe(rule.text());
  }

  /** The chain, with a line for each step. */
  public String explanation() {
    return chain.stream()
        .map(step -> TraceFormatter.seconds(step.time) + "  " + step.text)
        .collect(Collectors.joining("\n"));
  }

  public String report() {
    return summary() + "\n" + explanation().indent(2).stripTrailing();
  }
}
