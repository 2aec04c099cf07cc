package dev.capvm.inspect.snapshot;

/**
 * A memory area.
 *
 * @param source the number of the file or memory object; zero for other kinds
 * @param offset where in the source it starts. For an image, that is an address as linked
 */
public record Mapping(long start, long end, int permissions, Kind kind, int source, long offset) {

  /** Where the pages come from. All but the first three are private and start as zeroes. */
  public enum Kind {
    IMAGE,
    FILE,
    SHARED,
    ANONYMOUS,
    STACK,
    GUARD,
    TLS,
    RING,
    CAP_SET,
    ARGUMENTS,

    /** Addresses that have never allowed any access. There are no pages, so it can be vast. */
    RESERVED
  }

  public long size() {
    return end - start;
  }

  /** The bytes that have contents. */
  public long contentBytes() {
    return kind == Kind.RESERVED ? 0 : size();
  }

  public boolean allows(int permission) {
    return (permissions & permission) == permission;
  }

  public boolean hasFile() {
    return kind == Kind.IMAGE || kind == Kind.FILE;
  }
}
