package dev.capvm.machine;

import static dev.capvm.machine.PageTable.ADDRESS_LIMIT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class PageTableTest {
  private record Page(int frame, int permissions) {}

  /** A page near a boundary between tables of some level. */
  private static long somePage(Random random) {
    long boundary = (long) random.nextInt(3) << (21 + 9 * random.nextInt(3));
    return Math.floorMod(boundary + (random.nextInt(8) - 4L) * Ram.PAGE_SIZE, ADDRESS_LIMIT);
  }

  private static SortedMap<Long, Page> contentsOf(PageTable table) {
    SortedMap<Long, Page> pages = new TreeMap<>();
    table.forEach(
        0, ADDRESS_LIMIT, (va, frame, permissions) -> pages.put(va, new Page(frame, permissions)));
    return pages;
  }

  private static List<Integer> framesOf(Map<Long, Page> pages) {
    return pages.values().stream().map(Page::frame).toList();
  }

  private static long tablesNeededFor(Map<Long, Page> pages) {
    long tables = 1;
    for (int shift : new int[] {21, 30, 39}) {
      tables += pages.keySet().stream().map(va -> va >> shift).distinct().count();
    }
    return tables;
  }

  @Property(tries = 60, seed = "1")
  void behavesAsASortedMapAndKeepsNoEmptyTable(@ForAll long seed) {
    Random random = new Random(seed);
    try (Machine machine = Machine.open(16 << 20)) {
      FramePool frames = new FramePool(machine.ram());
      PageTable table = machine.newPageTable(frames);
      SortedMap<Long, Page> model = new TreeMap<>();
      for (int step = 0; step < 80; step++) {
        long va = somePage(random);
        long end = Math.max(va, somePage(random)) + Ram.PAGE_SIZE;
        int permissions = random.nextInt(8);
        SortedMap<Long, Page> range = model.subMap(va, end);
        List<Integer> passed = new ArrayList<>();
        switch (random.nextInt(8)) {
          case 0 -> {
            table.unmap(va, end, passed::add);
            assertThat(passed).isEqualTo(framesOf(range));
            range.clear();
          }
          case 1 -> {
            table.protect(va, end, permissions);
            range.replaceAll((at, page) -> new Page(page.frame(), permissions));
          }
          case 2 -> {
            PageTable copy = machine.newPageTable(frames);
            table.copyTo(copy, va, end, permissions, passed::add);
            range.replaceAll(
                (at, page) -> new Page(page.frame(), page.permissions() & permissions));
            assertThat(passed).isEqualTo(framesOf(range));
            assertThat(contentsOf(copy)).isEqualTo(range);
            copy.destroy();
          }
          default -> {
            table.map(va, 1000 + step, permissions);
            model.put(va, new Page(1000 + step, permissions));
          }
        }
        long entry = table.entry(va + 17);
        assertThat(new Page(PageTable.frameOf(entry), PageTable.permissionsOf(entry)))
            .isEqualTo(model.getOrDefault(va, new Page(0, Permissions.NONE)));
        assertThat(contentsOf(table)).isEqualTo(model);
        assertThat((long) frames.inUse()).isEqualTo(tablesNeededFor(model));
      }
      table.destroy();
      assertThat(frames.inUse()).isZero();
    }
  }

  @Example
  void onlyTheLowerHalfAndTheKernelsFramesCanBeMapped() {
    try (Machine machine = Machine.open(1 << 20)) {
      PageTable table = machine.newPageTable(new FramePool(machine.ram()));
      table.map(0, 100, Permissions.READ);
      assertThat(table.entry(1L << 48)).isZero();
      assertThat(table.entry(Long.MIN_VALUE)).isZero();
      assertThatIllegalArgumentException().isThrownBy(() -> table.map(ADDRESS_LIMIT, 100, 1));
      assertThatIllegalArgumentException().isThrownBy(() -> table.map(0, 0, 1));
      assertThatIllegalArgumentException().isThrownBy(() -> table.map(0, 256, 1));
    }
  }

  @Example
  void permissionsPrintAsThreeLetters() {
    assertThat(Permissions.format(Guest.RX)).isEqualTo("r-x");
    assertThat(Permissions.format(Permissions.WRITE)).isEqualTo("-w-");
  }
}
