package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SIZE;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class AreaMapTest {
  /** Ranges straddle a border between page tables of every level. */
  private static final long BASE = (1L << 39) - 32L * PAGE_SIZE;

  private static final int PAGES = 64;

  @Property(seed = "1", tries = 60)
  void areasAreThePagesMergedAsFarAsPossibleAndCostTheirTables(@ForAll long seed) {
    Random random = new Random(seed);
    AreaMap map = new AreaMap();
    int[] model = new int[PAGES];
    for (int i = 0; i < 80; i++) {
      int first = random.nextInt(PAGES);
      int end = first + 1 + random.nextInt(Math.min(20, PAGES - first));
      int permissions = List.of(0, 1, 3).get(random.nextInt(3));
      map.remove(address(first), address(end));
      if (permissions != 0) {
        map.add(new Area(address(first), address(end), permissions, Anonymous.MEMORY, 0));
      }
      Arrays.fill(model, first, end, permissions);
      assertAgrees(map, model);
    }
  }

  private static void assertAgrees(AreaMap map, int[] model) {
    Set<String> frames = new HashSet<>();
    int runs = 0;
    int[] found = new int[PAGES];
    for (int page = 0; page < PAGES; page++) {
      Area area = map.find(address(page));
      found[page] = area == null ? 0 : area.permissions();
      if (model[page] != 0) {
        runs += page == 0 || model[page - 1] != model[page] ? 1 : 0;
        for (int shift : new int[] {12, 21, 30, 39}) {
          frames.add(shift + ":" + (address(page) >> shift));
        }
      }
    }
    assertThat(found).isEqualTo(model);
    assertThat(map.count()).isEqualTo(runs);
    assertThat(map.pages()).isEqualTo(frames.size());
  }

  private static long address(int page) {
    return BASE + (long) page * PAGE_SIZE;
  }
}
