package dev.capvm.replay.explore;

/** Every {@code count}th run, beginning with run {@code index}, which counts from 1. */
public record Shard(int index, int count) {
  public static final Shard WHOLE = new Shard(1, 1);

  public Shard {
    if (index < 1 || index > count) {
      throw new IllegalArgumentException("no shard " + index + "/" + count);
    }
  }

  /** Reads {@code I/N}, or throws {@link IllegalArgumentException}. */
  public static Shard parse(String text) {
    int slash = Math.max(0, text.indexOf('/'));
    return new Shard(
        Integer.parseInt(text.substring(0, slash)), Integer.parseInt(text.substring(slash + 1)));
  }

  /** How many of {@code total} runs are this shard's. */
  long size(long total) {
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
