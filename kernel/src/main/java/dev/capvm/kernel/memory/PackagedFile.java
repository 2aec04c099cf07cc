package dev.capvm.kernel.memory;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.BootContents;
import dev.capvm.schema.abi.PackagedAttributes;
import org.jspecify.annotations.Nullable;

/**
 * One entry of a boot image. All but the bytes and the loader is for a file system to interpret.
 *
 * @param bytes the contents, or a link's target, which nobody may change
 * @param modified in nanoseconds since boot
 * @param loader the packaged program that is started in this one's place, if there is one
 */
@NotCopied("it never changes")
@SuppressWarnings("ArrayRecordComponent") // Files are large, and are shared without copying.
public record PackagedFile(
    byte[] bytes,
    PackagedAttributes.Kind kind,
    int mode,
    long modified,
    boolean changeable,
    @Nullable String loader) {
  private static final int READ_AND_EXECUTE = 0555;

  /** A regular file that stays as it is. */
  public static PackagedFile plain(byte[] bytes) {
    return new PackagedFile(
        bytes, PackagedAttributes.Kind.REGULAR, READ_AND_EXECUTE, 0, false, null);
  }

  public static PackagedFile read(BootContents.File.Reader file) {
    PackagedAttributes.Reader attributes = file.getAttributes();
    return new PackagedFile(
        file.getData().toArray(),
        attributes.getKind(),
        Short.toUnsignedInt(attributes.getMode()),
        attributes.getModified(),
        attributes.getChangeable(),
        file.hasLoader() ? file.getLoader().toString() : null);
  }

  public void write(BootContents.File.Builder file) {
    file.setData(bytes);
    describe(file.initAttributes());
    if (loader != null) {
      file.setLoader(loader);
    }
  }

  public void describe(PackagedAttributes.Builder attributes) {
    attributes.setKind(kind);
    attributes.setMode((short) mode);
    attributes.setModified(modified);
    attributes.setChangeable(changeable);
  }

  public PackagedFile withLoader(@Nullable String path) {
    return new PackagedFile(bytes, kind, mode, modified, changeable, path);
  }

  public boolean isRegular() {
    return kind == PackagedAttributes.Kind.REGULAR;
  }

  public boolean isFolder() {
    return kind == PackagedAttributes.Kind.DIRECTORY;
  }

  public boolean isLink() {
    return kind == PackagedAttributes.Kind.LINK;
  }

  /** Where a link leads. */
  public String target() {
    return new String(bytes, UTF_8);
  }
}
