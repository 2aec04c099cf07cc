package dev.capvm.replay.explore;

/** Every {@code count}th run, beginning with run {@code index}, which counts from 1. */
public record Shard(int index, int count) {
  public static final Shard WHOLE = new Shard(1, 1);

  public Shard {
    if (index < 1 || index > count) {
      throw new IllegalArgumentException("no shard " + index + "/" + count);
    }
  }

  /** How many of {@code total} runs are this shard's. */
  public long size(long total) {
    return total / count + (index <= total % count ? 1 : 0);
  }

  /** Where this shard's {@code nth} run is among all of them. Both count from 0. */
  long position(long nth) {
    return nth * count + index - 1;
  }

  @Override
  public String toString() {
    return index + "/" + count;
  }
}
