package dev.capvm.kernel.event;

import dev.capvm.kernel.security.Protection;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Who a process is, as of one moment. The name and the binary are guest text.
 *
 * @param parentPid zero for init
 * @param status null while it lives
 */
public record ProcessInfo(
    int pid,
    UUID guid,
    String name,
    int parentPid,
    @Nullable UUID parentGuid,
    String binary,
    Protection protection,
    long startTime,
    @Nullable ExitStatus status) {

  public ProcessInfo running(String newBinary, Protection signer) {
    return new ProcessInfo(
        pid, guid, name, parentPid, parentGuid, newBinary, signer, startTime, status);
  }

  public ProcessInfo adoptedBy(ProcessInfo parent) {
    return new ProcessInfo(
        pid, guid, name, parent.pid, parent.guid, binary, protection, startTime, status);
  }

  public ProcessInfo ended(ExitStatus how) {
    return new ProcessInfo(
        pid, guid, name, parentPid, parentGuid, binary, protection, startTime, how);
  }
}
