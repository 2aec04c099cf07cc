package dev.capvm.kernel.event;

import java.util.List;

/**
 * One outstanding operation of a thread.
 *
 * @param what a phrase that follows "waits for", such as "a call on endpoint 3"
 * @param interfaceId with {@code method}, what was called; zero for a RECV
 * @param peers the processes that could end the wait
 * @param peerThread the thread that received the call, or zero if none has
 * @param serial greater for an operation that was submitted later
 */
public record Wait(
    ProcessInfo process,
    int thread,
    Kind kind,
    String what,
    long interfaceId,
    int method,
    List<ProcessInfo> peers,
    int peerThread,
    long serial) {
  public Wait {
    peers = List.copyOf(peers);
  }

  /** What sort of thing is awaited. */
  public enum Kind {
    /** The answer to a call on a server. */
    CALL,
    /** A call to serve. Such a thread is idle, and waits for nobody in particular. */
    IDLE,
    /** Something that the kernel provides, such as the end of a sleep or of a child. */
    KERNEL
  }
}
