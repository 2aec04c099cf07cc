package dev.capvm.view.timeline;

import org.jspecify.annotations.Nullable;

/** What capabilities refer to. All facets of one object share a target. */
public final class Target {
  /** How a target is drawn. */
  public enum Kind {
    /** An endpoint or an object, inside the process that serves it. */
    SERVED,
    /** A process, which a handle refers to. */
    PROCESS,
    /** A kernel object that acts on its own holder, and so is listed inside that. */
    BOUND,
    /** The stand-in for a capability that a call has yet to return. Only a table lists it. */
    PROMISE,
    CONSOLE,
    /** Any other object of the kernel. */
    KERNEL
  }

  private final Kind kind;
  private final String label;
  private @Nullable ProcessHistory home;
  private boolean isServed;

  Target(Kind kind, String label, @Nullable ProcessHistory home) {
    this.kind = kind;
    this.label = label;
    this.home = home;
  }

  /**
   * Init owns an endpoint before its server does, so whoever owned it last counts until it is used.
   */
  void ownedBy(ProcessHistory process) {
    if (!isServed) {
      home = process;
    }
  }

  void servedBy(ProcessHistory process) {
    ownedBy(process);
    isServed = true;
  }

  public Kind kind() {
    return kind;
  }

  /** The interface, or a few words for a kernel object. It is safe to show. */
  public String label() {
    return label;
  }

  /** The process that serves it, or that it is. */
  public @Nullable ProcessHistory home() {
    return home;
  }
}
