package dev.capvm.kernel.event;

/** Watches a kernel. It must not change the kernel, nor throw. */
public interface Observer {
  void on(Event event);

  /** Whether it wants {@link Event.Traffic} too. Asked once, when it is attached. */
  default boolean wantsTraffic() {
    return false;
  }

  /**
   * Whether a checkpoint copies it with the machine, so that a restore takes back what it has heard
   * since. It must then be plain data. Asked once, when it is attached.
   */
  default boolean isCheckpointed() {
    return false;
  }
}
