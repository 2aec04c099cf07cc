package dev.capvm.kernel.event;

import java.util.List;

/**
 * One outstanding operation of a thread.
 *
 * @param what a phrase that follows "waits for", such as "a call on endpoint 3"
 * @param interfaceId with {@code method}, what was called; zero for a RECV
 * @param peers the processes that could end the wait
 */
public record Wait(
    ProcessInfo process,
    int thread,
    String what,
    long interfaceId,
    int method,
    List<ProcessInfo> peers) {
  public Wait {
    peers = List.copyOf(peers);
  }
}
