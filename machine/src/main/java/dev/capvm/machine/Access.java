package dev.capvm.machine;

/** What an instruction tried to do with memory. */
public enum Access {
  READ(Permissions.READ),
  WRITE(Permissions.WRITE),
  EXECUTE(Permissions.EXECUTE);

  private final int permission;

  Access(int permission) {
    this.permission = permission;
  }

  /** The bit of {@link Permissions} that allows this access. */
  public int permission() {
    return permission;
  }
}
