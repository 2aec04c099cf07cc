package dev.capvm.kernel.quota;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.schema.abi.JobReservation;
import dev.capvm.schema.abi.Quota;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.capnproto.MessageBuilder;

/** Compares a tree of accounts with a model that adds everything up afresh for each question. */
class AccountTest {
  private static final long PAGE = 4096;
  private static final int MACHINE_PAGES = 400;

  private static final class Model {
    final Account account;
    final Model parent;
    final List<Model> children = new ArrayList<>();
    final long limit;
    long reserved;
    long own;

    Model(Account account, Model parent, long limit, long reserved) {
      this.account = account;
      this.parent = parent;
      this.limit = limit;
      this.reserved = reserved;
    }

    long used() {
      return own + children.stream().mapToLong(it -> Math.max(it.used(), it.reserved)).sum();
    }

    boolean isWithinLimits() {
      return used() <= limit && (parent == null || parent.isWithinLimits());
    }

    boolean hasRoomFor(long pages) {
      own += pages;
      boolean fits = isWithinLimits();
      own -= pages;
      return fits;
    }
  }

  @Property(seed = "1", tries = 60)
  void aRequestIsRefusedExactlyWhenSomeLimitWouldBePassed(@ForAll long seed) {
    Random random = new Random(seed);
    Account machine = Account.forMachine(MACHINE_PAGES, 100, () -> false);
    List<Model> all = new ArrayList<>(List.of(new Model(machine, null, MACHINE_PAGES, 0)));
    for (int turn = 0; turn < 300; turn++) {
      Model model = Fuzzing.pick(all, random);
      switch (random.nextInt(12)) {
        case 0, 1 -> open(model, all, random);
        case 2 -> close(model, all);
        case 3 -> {
          model.account.dropReservation();
          model.reserved = 0;
        }
        case 4, 5, 6 -> refund(model, random.nextLong(model.own + 1));
        default -> charge(model, random.nextInt(60));
      }
      for (Model each : all) {
        assertThat(each.account.used(Resource.PAGES)).isEqualTo(each.used());
        long guaranteed = Math.max(0, each.reserved - each.used());
        assertThat(succeeds(() -> each.account.require(Resource.PAGES, guaranteed)))
            .as("a request within a reservation")
            .isTrue();
      }
    }

    for (int i = all.size() - 1; i >= 0; i--) {
      refund(all.get(i), all.get(i).own);
      close(all.get(i), all);
    }
    assertThat(Resource.values()).allSatisfy(kind -> assertThat(machine.used(kind)).isZero());
  }

  private static void open(Model parent, List<Model> all, Random random) {
    int limit = 1 + random.nextInt(MACHINE_PAGES);
    int reserved = random.nextBoolean() ? 0 : random.nextInt(limit / 3 + 1);
    Quota.Builder quota = new MessageBuilder().initRoot(Quota.factory);
    quota.setMemoryBytes(limit * PAGE);
    JobReservation.Builder reservation = new MessageBuilder().initRoot(JobReservation.factory);
    reservation.setMemoryBytes(reserved * PAGE);
    boolean fits = parent.hasRoomFor(reserved);
    Runnable open =
        () -> {
          Account job = parent.account.openJob(quota.asReader(), reservation.asReader());
          Model child = new Model(job, parent, limit, reserved);
          parent.children.add(child);
          all.add(child);
        };
    assertThat(succeeds(open)).isEqualTo(fits);
  }

  private static void close(Model job, List<Model> all) {
    if (job.parent != null && job.children.isEmpty() && job.own == 0) {
      job.parent.account.closeJob(job.account);
      job.parent.children.remove(job);
      all.remove(job);
    }
  }

  private static void charge(Model model, long pages) {
    boolean fits = model.hasRoomFor(pages);
    assertThat(succeeds(() -> model.account.require(Resource.PAGES, pages))).isEqualTo(fits);
    if (fits) {
      model.account.charge(Resource.PAGES, pages);
      model.own += pages;
    }
  }

  private static void refund(Model model, long pages) {
    model.account.refund(Resource.PAGES, pages);
    model.own -= pages;
  }

  private static boolean succeeds(Runnable request) {
    try {
      request.run();
      return true;
    } catch (Refusal refusal) {
      return false;
    }
  }
}
