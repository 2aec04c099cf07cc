package dev.capvm.kernel.model;

import static dev.capvm.kernel.testing.Puppet.params;
import static dev.capvm.machine.Ram.PAGE_SIZE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.FrameAllocator;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.Revoker;
import dev.capvm.schema.abi.VirtualMemory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/**
 * Random mappings, reservations, parks, forks and revocations by real processes. After each, every
 * page, every wait and the memory charged are compared with a model that knows only single pages.
 */
class MemoryModelTest {
  private static final long MEMORY = 1L << 32;
  private static final long FRAMES = MEMORY + 1;
  private static final long MANAGER = MEMORY + 2;
  private static final long CONTROL = MEMORY + 3;
  private static final long SPAWNER = MEMORY + 4;
  private static final long PACKAGE = MEMORY + 5;

  /** The pages straddle a border between page tables of every level. */
  private static final int PAGES = 16;

  private static final long BASE = (1L << 44) - PAGES / 2 * (long) PAGE_SIZE;

  /** A capability to map through, and the revokers that can end it. */
  private record Source(long id, boolean isFile, Set<Long> revokers) {}

  private record Page(int permissions, boolean isReserved, Set<Long> revokers) {}

  @SuppressWarnings("ArrayRecordComponent") // Null stands for a page that is not mapped.
  private record Space(Puppet puppet, Page[] pages) {}

  private record Park(Puppet puppet, long tag, Set<Long> revokers) {}

  private final Set<String> seen = new TreeSet<>();

  @Test
  void revokingEndsEveryMappingAndWaitAndOnlyAccessiblePagesAreCharged() {
    Fuzzing.repeat(
        "memory sequences",
        25,
        random -> {
          try (Kernel kernel =
              Images.boot(
                  Puppet.PROGRAM,
                  KernelSource.MEMORY,
                  KernelSource.FRAMES,
                  KernelSource.MANAGER,
                  KernelSource.CONTROL,
                  KernelSource.SPAWNER,
                  KernelSource.BOOT_PACKAGE)) {
            new Sequence(kernel, random).play();
            Images.halt(kernel);
          }
        });
    assertThat(seen)
        .contains("map OK", "map FAILED", "map DISCONNECTED", "protect OK", "protect FAILED")
        .contains("park open", "park DISCONNECTED", "reservation made accessible");
  }

  private final class Sequence {
    private final Kernel kernel;
    private final Random random;
    private final List<Space> spaces = new ArrayList<>();
    private final List<Source> sources = new ArrayList<>();
    private final List<Park> parks = new ArrayList<>();
    private final Set<Long> revoked = new HashSet<>();
    private final Puppet init;
    private long otherPages;

    Sequence(Kernel kernel, Random random) {
      this.kernel = kernel;
      this.random = random;
      this.init = new Puppet(kernel, 1);
      spaces.add(new Space(init, new Page[PAGES]));
    }

    void play() {
      byte[] size = params(FrameAllocator.AllocateParams.factory, p -> p.setSize(PAGES * 4096L));
      long object = call(init, FRAMES, FrameAllocator.ALLOCATE, size).caps().get(0);
      sources.add(new Source(object, false, Set.of()));
      sources.add(new Source(PACKAGE, true, Set.of()));
      for (int i = 0; i < 10; i++) {
        lend(Fuzzing.pick(sources, random));
      }
      otherPages = chargedPages();
      for (int turn = 0; turn < 200; turn++) {
        Space space = Fuzzing.pick(spaces, random);
        int first = random.nextInt(PAGES);
        int end = Math.min(PAGES, first + 1 + random.nextInt(4));
        switch (random.nextInt(16)) {
          case 0, 1, 2, 3, 4, 5, 6 -> map(space, first, end);
          case 7, 8 -> unmap(space, first, end);
          case 9, 10, 11 -> protect(space, first, end);
          case 12, 13, 14 -> park(space, first);
          default -> revokeOrFork(space);
        }
        verify();
      }
    }

    private Puppet.Reply call(Puppet puppet, long id, int method, byte[] params) {
      return puppet.reply(submit(puppet, id, method, params));
    }

    private long submit(Puppet puppet, long id, int method, byte[] params) {
      long type = puppet.process().caps().find(id).object().interfaceId();
      return puppet.submit(puppet.entry(Submission.CALL, id, type, method, params, List.of()));
    }

    private boolean expect(String action, Puppet.Reply reply, String outcome) {
      assertThat(reply == null ? "open" : reply.outcome()).as(action).isEqualTo(outcome);
      seen.add(action + " " + outcome);
      return outcome.equals("OK");
    }

    private void lend(Source source) {
      byte[] cap = params(CapabilityManager.MakeRevocableParams.factory, p -> p.setCap(source.id));
      List<Long> made = call(init, MANAGER, CapabilityManager.MAKE_REVOCABLE, cap).caps();
      Set<Long> revokers = new HashSet<>(source.revokers);
      revokers.add(made.get(1));
      sources.add(new Source(made.get(0), source.isFile, revokers));
    }

    private boolean isRevoked(Set<Long> revokers) {
      return !Collections.disjoint(revokers, revoked);
    }

    private int permissions() {
      return Fuzzing.pick(List.of(0, 1, 3), random);
    }

    private void map(Space space, int first, int wantedEnd) {
      Source source = random.nextInt(4) == 0 ? null : Fuzzing.pick(sources, random);
      int end = source != null && source.isFile ? first + 1 : wantedEnd;
      int permissions = permissions();
      // The three methods start with the same fields, and each ignores those that it lacks.
      byte[] params =
          params(
              VirtualMemory.MapFileParams.factory,
              p -> {
                p.setAddress(address(first));
                p.setSize(address(end) - address(first));
                p.setPermissions((byte) permissions);
                p.setBootPackage(source == null ? 0 : source.id);
                p.setPath(Images.PROGRAM);
              });
      int method =
          source == null
              ? VirtualMemory.MAP
              : source.isFile ? VirtualMemory.MAP_FILE : VirtualMemory.MAP_OBJECT;
      Set<Long> revokers = source == null ? Set.of() : source.revokers;
      String outcome =
          IntStream.range(first, end).allMatch(i -> space.pages[i] == null) ? "OK" : "FAILED";
      if (isRevoked(revokers)) {
        // A child has not inherited what was revoked before the fork.
        boolean isHeld = space.puppet.process().caps().find(source.id) != null;
        outcome = isHeld ? "DISCONNECTED" : "INVALID_ARGUMENT";
      }
      if (expect("map", call(space.puppet, MEMORY, method, params), outcome)) {
        Arrays.fill(space.pages, first, end, new Page(permissions, permissions == 0, revokers));
        space.puppet.write(address(first) + 8, new byte[] {1});
      }
    }

    private byte[] range(int first, int end, int permissions) {
      return params(
          VirtualMemory.ProtectParams.factory,
          p -> {
            p.setAddress(address(first));
            p.setSize(address(end) - address(first));
            p.setPermissions((byte) permissions);
          });
    }

    private void unmap(Space space, int first, int end) {
      expect("unmap", call(space.puppet, MEMORY, VirtualMemory.UNMAP, range(first, end, 0)), "OK");
      Arrays.fill(space.pages, first, end, null);
    }

    private void protect(Space space, int first, int end) {
      int permissions = permissions();
      boolean isMapped = IntStream.range(first, end).allMatch(i -> space.pages[i] != null);
      Puppet.Reply reply =
          call(space.puppet, MEMORY, VirtualMemory.PROTECT, range(first, end, permissions));
      if (expect("protect", reply, isMapped ? "OK" : "FAILED")) {
        for (int i = first; i < end; i++) {
          Page old = space.pages[i];
          seen.add(old.isReserved && permissions != 0 ? "reservation made accessible" : "");
          space.pages[i] = new Page(permissions, old.isReserved && permissions == 0, old.revokers);
        }
      }
    }

    private void park(Space space, int page) {
      if (space.pages[page] != null && space.pages[page].permissions != 0) {
        long zeroWord = address(page) + PAGE_SIZE - Integer.BYTES;
        byte[] word = params(ProcessControl.ParkParams.factory, p -> p.setAddress(zeroWord));
        long tag = submit(space.puppet, CONTROL, ProcessControl.PARK, word);
        parks.add(new Park(space.puppet, tag, space.pages[page].revokers));
      }
    }

    private void revokeOrFork(Space space) {
      Set<Long> revokers = Fuzzing.pick(sources, random).revokers;
      if (random.nextBoolean() && spaces.size() < 3) {
        long before = chargedPages();
        Puppet.Reply reply = call(space.puppet, SPAWNER, ProcessSpawner.FORK, new byte[0]);
        int pid = reply.message().getRoot(ProcessSpawner.ForkResults.factory).getPid();
        Puppet child = new Puppet(kernel, pid);
        child.skipReplies();
        spaces.add(new Space(child, space.pages.clone()));
        otherPages += chargedPages() - before - costOf(space);
      } else if (!revokers.isEmpty()) {
        long revoker = Collections.max(revokers);
        expect("revoke", call(init, revoker, Revoker.REVOKE, new byte[0]), "OK");
        revoked.add(revoker);
      }
    }

    private void verify() {
      for (Space space : spaces) {
        for (int i = 0; i < PAGES; i++) {
          if (space.pages[i] != null && isRevoked(space.pages[i].revokers)) {
            space.pages[i] = null;
          }
          Area area = space.puppet.process().space().areaAt(address(i));
          assertThat(area == null ? -1 : area.permissions())
              .isEqualTo(space.pages[i] == null ? -1 : space.pages[i].permissions);
          if (area == null || area.isReserved()) {
            assertThat(space.puppet.process().space().pager().table().entry(address(i))).isZero();
          }
        }
      }
      for (Park park : parks) {
        String outcome = isRevoked(park.revokers) ? "DISCONNECTED" : "open";
        expect("park", park.puppet.reply(park.tag), outcome);
      }
      parks.removeIf(park -> isRevoked(park.revokers));
      assertThat(chargedPages() - otherPages)
          .isEqualTo(spaces.stream().mapToLong(Sequence::costOf).sum());
    }

    private long chargedPages() {
      return init.process().account().used(Resource.PAGES);
    }

    /** Its pages that are not just reserved, and the tables above them. */
    private static long costOf(Space space) {
      Set<String> frames = new HashSet<>();
      for (int i = 0; i < PAGES; i++) {
        for (int shift : new int[] {12, 21, 30, 39}) {
          if (space.pages[i] != null && !space.pages[i].isReserved) {
            frames.add(shift + ":" + (address(i) >> shift));
          }
        }
      }
      return frames.size();
    }
  }

  private static long address(int page) {
    return BASE + (long) page * PAGE_SIZE;
  }
}
