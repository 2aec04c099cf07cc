package dev.capvm.view.timeline;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Something that went wrong, for the page to lead to.
 *
 * @param report as the command prints it, safe to show
 * @param culprit the process that failed, unless it is several together
 * @param path the processes to mark, each joined to the next: a chain of calls, a cycle of waits,
 *     or the way that a capability took
 */
public record Failure(
    long moment,
    String title,
    String report,
    @Nullable ProcessHistory culprit,
    List<ProcessHistory> path) {}
