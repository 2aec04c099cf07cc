package dev.capvm.kernel.memory;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.BitSet;
import java.util.Random;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class RangeSetTest {
  private static final int SIZE = 300;

  @Property(seed = "1", tries = 30)
  void itFindsTheSameRoomAsALookAtEveryAddress(@ForAll long seed) {
    Random random = new Random(seed);
    RangeSet set = new RangeSet();
    BitSet model = new BitSet();
    for (int i = 0; i < 500; i++) {
      int start = random.nextInt(SIZE);
      int limit = model.get(start) ? model.nextClearBit(start) : model.nextSetBit(start);
      int end = Math.min(start + 1 + random.nextInt(8), limit < 0 ? SIZE : limit);
      if (model.get(start)) {
        set.remove(start, end);
      } else {
        set.add(start, end);
      }
      model.flip(start, end);

      int from = random.nextInt(SIZE);
      int size = 1 + random.nextInt(12);
      int fit = model.nextSetBit(from);
      while (fit >= 0 && model.nextClearBit(fit) - fit < size) {
        fit = model.nextSetBit(fit + 1);
      }
      assertThat(set.firstFit(from, size)).isEqualTo(fit);
    }
  }

  @Example
  void itStaysShallowWhenRangesComeInOrder() {
    RangeSet set = new RangeSet();
    int count = 1 << 14;
    for (long i = 0; i < count; i++) {
      set.add(2 * i, 2 * i + 1);
    }
    int tallest = 0;
    for (long i = 0; i < count; i++) {
      tallest = Math.max(tallest, set.from(2 * i).height());
    }
    assertThat(tallest).isBetween(15, 20);
  }
}
