package dev.capvm.kernel.cap;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.Quota;
import dev.capvm.schema.abi.Transferability;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.capnproto.MessageBuilder;
import org.junit.jupiter.api.Test;

class CapTableTest {
  private static final Origin ORIGIN = new Origin(Origin.How.BOOT, 0, "kernel", 0, "");

  private static final class Counted implements KernelObject {
    int references;

    @Override
    public long interfaceId() {
      return 1;
    }

    @Override
    public Transferability transferability() {
      return Transferability.COPY;
    }

    @Override
    public String describe() {
      return "counted";
    }

    @Override
    public KernelObject share() {
      references++;
      return this;
    }

    @Override
    public void release() {
      references--;
    }
  }

  private final Account account = Account.forMachine(1, 1, () -> false);
  private final Counted object = new Counted();

  /** With three generations to a slot, they run out all the time. */
  @Property(seed = "1", tries = 50)
  void staleCapIdNeverNamesAReusedSlot(@ForAll long seed) {
    Random random = new Random(seed);
    CapTable table = new CapTable(account, 3);
    Map<Long, Capability> everIssued = new HashMap<>();
    List<Long> live = new ArrayList<>();
    for (int i = 0; i < 150; i++) {
      if (live.isEmpty() || random.nextBoolean()) {
        Capability capability = new Capability(object, null, ORIGIN);
        live.add(table.insert(capability));
        assertThat(everIssued.put(live.get(live.size() - 1), capability)).isNull();
      } else {
        table.release(live.remove(random.nextInt(live.size())));
      }
      assertThat(everIssued.keySet())
          .allMatch(
              id -> Objects.equals(table.find(id), live.contains(id) ? everIssued.get(id) : null));
      assertThat(object.references).isEqualTo(live.size());
    }
    assertThat(table.find(0)).isNull();
    table.destroy();
    assertThat(object.references).isZero();
    assertThat(account.used(Resource.SLOTS) + account.used(Resource.TABLE_ROWS)).isZero();
  }

  @Test
  void aForkNeedsRoomOnlyForWhatIsNeitherRevokedNorMoving() {
    Quota.Builder quota = new MessageBuilder().initRoot(Quota.factory);
    quota.setSlots(5);
    CapTable table = new CapTable(account.narrowed(quota.asReader()));
    Lease lease = new Lease(null, account);
    Capability moved = new Capability(object, null, ORIGIN);
    table.insert(moved);
    table.insert(new Capability(object, lease, ORIGIN));
    table.insert(new Capability(object, null, ORIGIN));

    // Two slots are free: one for the child's handle, and one for what it inherits.
    lease.revoke();
    assertThatThrownBy(table::requireRoomToFork).isInstanceOf(Refusal.class);
    moved.setMoving(true);
    table.requireRoomToFork();
    moved.setMoving(false);
    assertThatThrownBy(table::requireRoomToFork).isInstanceOf(Refusal.class);
  }

  @Test
  void revokingALeaseEndsThoseNestedInItAndNotTheOneAbove() {
    Lease outer = new Lease(null, account);
    Lease middle = new Lease(outer, account);
    Capability above = new Capability(object, outer, ORIGIN);
    Capability nested = new Capability(object, new Lease(middle, account), ORIGIN).copy(ORIGIN);

    middle.revoke();

    assertThat(nested.isRevoked()).isTrue();
    assertThat(nested.copy(ORIGIN).isRevoked()).isTrue();
    assertThat(above.isRevoked()).isFalse();
    assertThat(object.references).isEqualTo(1);
  }

  @Test
  void aChainOfLeasesIsPaidForUntilItsLastCapabilityGoes() {
    Capability last = new Capability(object, new Lease(null, account), ORIGIN);
    long one = account.used(Resource.KERNEL_BYTES);
    for (int depth = 2; depth <= 10; depth++) {
      Capability next = last.revocableBy(new Lease(last.lease(), account), ORIGIN);
      last.drop();
      last = next;
    }
    assertThat(account.used(Resource.KERNEL_BYTES)).isPositive().isEqualTo(10 * one);
    last.drop();
    assertThat(account.used(Resource.KERNEL_BYTES)).isZero();
  }

  @Test
  void aLongHistoryKeepsItsFirstStepAndCountsWhatItOmits() {
    Origin history = ORIGIN;
    for (int i = 1; i < 1000; i++) {
      history = new Origin(Origin.How.MOVED, i, "mover", i, "").after(history);
    }
    List<Origin> kept = Stream.iterate(history, Objects::nonNull, Origin::previous).toList();
    assertThat(kept).hasSize(12).endsWith(ORIGIN);
    assertThat(kept.stream().mapToInt(step -> 1 + step.omitted()).sum()).isEqualTo(1000);
  }
}
