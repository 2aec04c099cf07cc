package dev.capvm.machine;

/** What a mapping allows, as a set of bits. As on real x86, any permission lets a guest read. */
public final class Permissions {
  public static final int NONE = 0;
  public static final int READ = 1;
  public static final int WRITE = 2;
  public static final int EXECUTE = 4;

  private Permissions() {}

  /** The usual three letters, such as {@code r-x}. */
  public static String format(int permissions) {
    return ((permissions & READ) != 0 ? "r" : "-")
        + ((permissions & WRITE) != 0 ? "w" : "-")
        + ((permissions & EXECUTE) != 0 ? "x" : "-");
  }
}
