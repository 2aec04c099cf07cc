package dev.capvm.kernel.state;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.function.IntSupplier;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class SavedObjectsTest {
  private static final class Node {
    int value;
    @Nullable Object next;

    @NotCopied("the test needs a field that is left alone")
    int outside;
  }

  private static SavedObjects save(Object... roots) {
    return SavedObjects.of(List.of(roots), List.of());
  }

  private static IntSupplier counter() {
    Node captured = new Node();
    return () -> ++captured.value;
  }

  @Test
  void stateThatOnlyALambdaHoldsIsRestoredEachTime() {
    IntSupplier counter = counter();
    SavedObjects saved = save(counter);
    for (int i = 0; i < 3; i++) {
      assertThat(counter.getAsInt()).isEqualTo(1);
      saved.restore();
    }
  }

  @Test
  void aLongCycleIsRestoredExceptForMarkedFields() {
    Node last = new Node();
    Node first = last;
    for (int i = 0; i < 100_000; i++) {
      Node node = new Node();
      node.next = first;
      first = node;
    }
    last.next = first;
    SavedObjects saved = save(first);
    last.next = null;
    last.outside = 7;
    saved.restore();
    assertThat(last.next).isSameAs(first);
    assertThat(last.outside).isEqualTo(7);
  }

  @Test
  void classesOfTheJdkGetBackTheirContentsAndOrder() {
    Map<String, List<Integer>> byLastUse = new LinkedHashMap<>(4, 1, true);
    byLastUse.put("a", new ArrayList<>(List.of(1)));
    byLastUse.put("b", List.of());
    ByteBuffer direct = ByteBuffer.allocateDirect(8).putInt(5);
    BitSet bits = new BitSet();
    StringBuilder text = new StringBuilder("kept");
    CRC32C checksum = new CRC32C();
    checksum.update(new byte[] {1, 2, 3, 4, 5});
    long sum = checksum.getValue();
    SavedObjects saved = save(byLastUse, direct, bits, text, checksum);

    byLastUse.getOrDefault("a", List.of()).add(2);
    direct.putInt(0, 6).putInt(7);
    bits.set(100);
    text.append(" not");
    checksum.update(6);
    saved.restore();

    assertThat(byLastUse).hasToString("{a=[1], b=[]}");
    assertThat(direct.position()).isEqualTo(4);
    assertThat(direct.getLong(0)).isEqualTo(5L << 32);
    assertThat(bits.isEmpty()).isTrue();
    assertThat(text).hasToString("kept");
    assertThat(checksum.getValue()).isEqualTo(sum);
  }

  @Test
  void hiddenStateIsRefusedWithWhatHoldsIt() {
    Node holder = new Node();
    holder.next = new Random(1);
    assertThatThrownBy(() -> save(holder))
        .hasMessageContaining(
            "cannot copy a java.util.Random\n  held by a " + Node.class.getName());
  }

  @Test
  void splitMixGivesTheNumbersThatOldRecordingsWereMadeWith() {
    for (int seed = -500; seed < 500; seed++) {
      SplitMix ours = new SplitMix(seed);
      SplittableRandom theirs = new SplittableRandom(seed);
      byte[] actual = new byte[seed & 31];
      byte[] expected = new byte[actual.length];
      ours.split().nextBytes(actual);
      theirs.split().nextBytes(expected);
      ours.nextBytes(new byte[actual.length]);
      theirs.nextBytes(new byte[actual.length]);
      assertThat(actual).isEqualTo(expected);
      assertThat(ours.nextLong()).isEqualTo(theirs.nextLong());
    }
  }
}
