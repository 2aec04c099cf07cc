package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Service;
import dev.capvm.schema.abi.Transferability;

/**
 * A service that acts on whichever process calls it. Its capability cannot be transferred, since in
 * another's hands it would mean something else.
 */
abstract class BoundService extends Service {
  BoundService(String name, long interfaceId) {
    super(name, interfaceId, Transferability.NONE);
  }

  @Override
  public final boolean isBoundToHolder() {
    return true;
  }
}
