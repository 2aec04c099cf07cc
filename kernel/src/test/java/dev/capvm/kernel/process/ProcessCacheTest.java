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

  private ProcessInfo born(int pid, long guid, ProcessInfo parent) {
    UUID starter = parent == null ? null : parent.guid();
    int parentPid = parent == null ? 0 : parent.pid();
    ProcessInfo info =
        new ProcessInfo(
            pid,
            new UUID(0, guid),
            "p",
            parentPid,
            starter,
            "/p",
            Protection.NONE,
            guid,
            null,
            starter);
    cache.update(info);
    return info;
  }

  private ProcessInfo died(ProcessInfo process) {
    cache.update(process.ended(DONE));
    return process.ended(DONE);
  }

  @Test
  void aParentStillResolvesAfterItsPidIsReused() {
    ProcessInfo parent = born(2, 10, null);
    ProcessInfo child = died(born(3, 20, parent));
    ProcessInfo former = died(parent);
    ProcessInfo successor = born(2, 30, null);

    assertThat(cache.parentOf(child)).contains(former);
    assertThat(cache.resolve(successor.guid())).contains(successor);
    assertThat(cache.formerHolderOf(2)).contains(former);
    assertThat(cache.holderAt(2, 29)).contains(former);
    assertThat(cache.holderAt(2, 30)).contains(successor);
  }

  @Test
  void theOldestDeadAreForgottenWhoeverLooksThemUp() {
    ProcessInfo first = died(born(2, 1, null));
    ProcessInfo second = died(born(3, 2, null));
    assertThat(cache.resolve(first.guid())).isPresent();
    ProcessInfo third = died(born(4, 3, null));

    assertThat(cache.dead()).containsExactly(second, third);
    assertThat(cache.formerHolderOf(2)).isEmpty();
    assertThat(cache.living()).isEmpty();
  }

  @Test
  void whoStartedAnOrphanIsKeptForAsLongAsItLives() {
    ProcessInfo init = born(1, 1, null);
    ProcessInfo launcher = born(2, 2, init);
    ProcessInfo orphan = born(3, 3, launcher).adoptedBy(init);
    ProcessInfo starter = died(launcher);
    cache.update(orphan);
    for (int guid = 4; guid < 9; guid++) {
      died(born(4, guid, init));
    }

    assertThat(cache.ancestorsOf(orphan, 8)).containsExactly(starter, init);
    died(orphan);
    assertThat(cache.resolve(starter.guid())).isEmpty();
  }
}
