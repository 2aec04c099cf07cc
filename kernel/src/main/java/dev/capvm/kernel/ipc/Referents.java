package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.Referent;

/** Describes what capabilities refer to, for events. */
final class Referents {
  /** Stands for an id that names nothing. */
  static final Referent NOTHING = new Referent("nothing", 0, 0, 0, 0);

  private Referents() {}

  static Referent of(KernelObject object) {
    return new Referent(
        object.describe(),
        object.interfaceId(),
        object.badge(),
        object instanceof ServerObject served ? served.number() : 0,
        object instanceof Endpoint.Target target ? target.endpoint().number() : 0);
  }
}
