package dev.capvm.kernel.process;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.security.Protection;
import java.util.UUID;
import org.junit.jupiter.api.Test;

class ProcessCacheTest {
  private static final ExitStatus DONE = new ExitStatus.Exited(0);

  private final ProcessCache cache = new ProcessCache(2);

  private ProcessInfo born(int pid, long guid) {
    ProcessInfo info =
        new ProcessInfo(pid, new UUID(0, guid), "p", 0, null, "/p", Protection.NONE, 0, null);
    cache.update(info);
    return info;
  }

  @Test
  void aParentStillResolvesAfterItsPidIsReused() {
    ProcessInfo parent = born(2, 1);
    ProcessInfo child = born(3, 2).adoptedBy(parent);
    cache.update(parent.ended(DONE));
    ProcessInfo successor = born(2, 3);

    assertThat(cache.parentOf(child)).contains(parent.ended(DONE));
    assertThat(cache.resolve(2, successor.guid())).contains(successor);
  }

  @Test
  void theDeadAreForgottenLeastRecentlyUsedFirst() {
    ProcessInfo first = born(2, 1).ended(DONE);
    ProcessInfo second = born(3, 2).ended(DONE);
    ProcessInfo third = born(4, 3).ended(DONE);
    cache.update(first);
    cache.update(second);
    assertThat(cache.resolve(2, first.guid())).isPresent();
    cache.update(third);

    assertThat(cache.dead()).containsExactly(first, third);
    assertThat(cache.living()).isEmpty();
  }
}
