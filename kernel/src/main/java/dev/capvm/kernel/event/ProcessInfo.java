package dev.capvm.kernel.event;

import dev.capvm.kernel.security.Protection;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * A process's identity at one moment. It is immutable, so an event can keep it. The name and the
 * binary are chosen by guests, and must be escaped before they are shown.
 *
 * @param parentPid zero for init
 * @param status null while the process lives
 * @param starterGuid its first parent, which adoption does not change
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
    @Nullable ExitStatus status,
    @Nullable UUID starterGuid) {

  public ProcessInfo running(String newBinary, Protection signer) {
    return new ProcessInfo(
        pid, guid, name, parentPid, parentGuid, newBinary, signer, startTime, status, starterGuid);
  }

  public ProcessInfo adoptedBy(ProcessInfo parent) {
    return new ProcessInfo(
        pid,
        guid,
        name,
        parent.pid,
        parent.guid,
        binary,
        protection,
        startTime,
        status,
        starterGuid);
  }

  public ProcessInfo ended(ExitStatus how) {
    return new ProcessInfo(
        pid, guid, name, parentPid, parentGuid, binary, protection, startTime, how, starterGuid);
  }
}
