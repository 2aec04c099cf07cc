package dev.capvm.kernel.event;

/** Watches a kernel. It must not change the kernel, nor throw. */
public interface Observer {
  void on(Event event);

  /** Whether it wants {@link Event.Traffic} too. Asked once, when it is attached. */
  default boolean wantsTraffic() {
    return false;
  }
}
