package dev.capvm.schema.dynamic;

/**
 * How much of a message is decoded.
 *
 * @param values fields and list elements in all
 * @param depth levels of structs, groups and lists
 * @param elements of each list
 * @param bytes of each text or data
 */
public record Limits(int values, int depth, int elements, int bytes) {
  /** Enough for a line of a trace. */
  public static final Limits DEFAULT = new Limits(512, 16, 32, 256);

  private static final int MAX_DEPTH = 256;

  public Limits {
    if (values < 0 || elements < 0 || bytes < 0 || depth < 0 || depth > MAX_DEPTH) {
      throw new IllegalArgumentException("a limit is negative, or the depth is over " + MAX_DEPTH);
    }
  }
}
