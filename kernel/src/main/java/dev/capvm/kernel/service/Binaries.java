package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.memory.Executable;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.SharedMemory;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.Binary;

/** Finds the program that a spawn or exec names. */
final class Binaries {
  private static final int MAX_OBJECT_BYTES = 64 << 20;

  private Binaries() {}

  static Executable resolve(
      Binary.Reader binary, GuestProcess caller, Account payer, FileStore files) {
    return switch (binary.which()) {
      case PATH -> files.executable(binary.getPath().toString());
      case OBJECT -> files.executable(copy(binary, caller, payer));
      case _NOT_IN_SCHEMA -> throw Refusal.invalid("unknown kind of binary");
    };
  }

  /** The copy is what is verified and run, so later writes to the object change nothing. */
  private static byte[] copy(Binary.Reader binary, GuestProcess caller, Account payer) {
    Capability capability = caller.caps().require(binary.getObject().getId());
    SharedMemory memory = MemoryObjectService.of(capability).memory();
    long size = binary.getObject().getSize();
    if (size < 0 || size > Math.min(memory.size(), MAX_OBJECT_BYTES)) {
      throw Refusal.invalid("the binary is larger than its memory object, or than 64 MiB");
    }
    payer.require(Resource.BUFFER_BYTES, size);
    byte[] bytes = new byte[(int) size];
    memory.read(0, bytes);
    return bytes;
  }
}
