package dev.capvm.kernel.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.BootContents;
import dev.capvm.schema.abi.PackagedAttributes;
import dev.capvm.schema.abi.SystemManifest;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Collections;
import java.util.Iterator;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.zip.CRC32C;
import org.capnproto.MessageBuilder;
import org.capnproto.StructList;
import org.capnproto.Text;
import org.jspecify.annotations.Nullable;

/**
 * A checked boot image. The file is the magic "CAPVMIMG", a 32-bit version, the CRC-32C of the
 * rest, and then a framed {@code BootContents} message. It is immutable, so many kernels can share
 * it; callers must not change the arrays that it hands out.
 */
@NotCopied("it never changes")
public final class BootImage {
  public static final int MAX_BYTES = 1 << 30;
  public static final int MAX_FILE_BYTES = 256 << 20;
  public static final long MIN_MEMORY = 4L << 20;
  public static final long MAX_MEMORY = 64L << 30;
  public static final int MAX_PID_MAX = 1 << 22;

  /** An image has its services' default reservations on top of what its manifest asked for. */
  private static final long MAX_MEMORY_WITH_RESERVES = 120L << 30;

  public static final int MAX_FILES = 1 << 16;

  private static final long MAGIC = 0x474d494d56504143L;
  private static final int VERSION = 1;
  private static final int HEADER_BYTES = 16;

  /** More than the format adds to a file's path, loader and contents. */
  private static final int BYTES_PER_FILE = 160;

  private final byte[] manifest;
  private final byte[] schemas;
  private final byte[] rules;
  private final SortedMap<String, PackagedFile> files = new TreeMap<>();

  /** Made on demand, since a large image that is only run would be copied for nothing. */
  private byte @Nullable [] bytes;

  private BootImage(
      byte[] manifest, SortedMap<String, PackagedFile> files, byte[] schemas, byte[] rules) {
    this.manifest = manifest;
    this.files.putAll(files);
    this.schemas = schemas;
    this.rules = rules;
  }

  private BootImage(byte[] bytes) throws BootException {
    this.bytes = bytes;
    BootContents.Reader contents =
        Messages.read(bytes, HEADER_BYTES, bytes.length - HEADER_BYTES)
            .getRoot(BootContents.factory);
    manifest = contents.getManifest().toArray();
    schemas = contents.getSchemas().toArray();
    rules = contents.getRules().toArray();
    readFiles(contents.getFiles(), bytes.length);
    SystemManifest.Reader system = manifest();
    if (system.getMemoryBytes() < MIN_MEMORY
        || system.getMemoryBytes() > MAX_MEMORY_WITH_RESERVES) {
      throw new BootException("the image's memory is not between 4 MiB and 120 GiB");
    }
    if (system.getPidMax() < 2 || system.getPidMax() > MAX_PID_MAX) {
      throw new BootException("the image's pid_max is not between 2 and " + MAX_PID_MAX);
    }
  }

  private void readFiles(StructList.Reader<BootContents.File.Reader> list, int imageBytes)
      throws BootException {
    if (list.size() > MAX_FILES) {
      throw new BootException("the image has more than " + MAX_FILES + " files");
    }
    long total = 0;
    for (BootContents.File.Reader file : list) {
      Text.Reader name = file.getPath();
      org.capnproto.Data.Reader data = file.getData();
      total += (long) name.size() + data.size() + file.getLoader().size();
      if (total > imageBytes || name.size() > FileStore.MAX_PATH_BYTES) {
        throw corrupt("its files overlap, or a path is too long");
      }
      if (file.getAttributes().getKind() == PackagedAttributes.Kind._NOT_IN_SCHEMA) {
        throw corrupt("a file is of an unknown kind");
      }
      String path = name.toString();
      if (!FileStore.resolve(path).equals(path)
          || files.put(path, PackagedFile.read(file)) != null) {
        throw corrupt("a file's path is repeated or not in normal form");
      }
    }
  }

  public static boolean hasMagic(byte[] bytes) {
    return bytes.length >= Long.BYTES && header(bytes).getLong(0) == MAGIC;
  }

  /** Parses an image, which must not change afterwards. */
  public static BootImage parse(byte[] bytes) throws BootException {
    if (!hasMagic(bytes)) {
      throw new BootException("not a boot image");
    }
    if (bytes.length < HEADER_BYTES || bytes.length > MAX_BYTES) {
      throw corrupt("it is truncated, or larger than 1 GiB");
    }
    int version = header(bytes).getInt(8);
    if (version != VERSION) {
      throw new BootException(
          "the image has format version %s, and this capvm reads version %d; upgrade capvm"
              .formatted(Integer.toUnsignedString(version), VERSION));
    }
    if (header(bytes).getInt(12) != checksum(bytes)) {
      throw corrupt("its checksum is wrong, so it was cut short or altered");
    }
    try {
      return new BootImage(bytes);
    } catch (RuntimeException e) {
      throw malformed(e);
    }
  }

  /** The error for a failure to decode part of an image. Any other exception is thrown on. */
  public static BootException malformed(RuntimeException e) {
    if (!Messages.isMalformed(e)) {
      throw e;
    }
    return corrupt("its contents are malformed");
  }

  private static BootException corrupt(String cause) {
    return new BootException("the image is corrupt: " + cause + "; build it again");
  }

  /** An image of parts that are known to be well formed. Only its size is checked. */
  public static BootImage of(
      byte[] manifest, SortedMap<String, PackagedFile> files, byte[] schemas, byte[] rules)
      throws BootException {
    long total = (long) manifest.length + schemas.length + rules.length + BYTES_PER_FILE;
    for (Map.Entry<String, PackagedFile> file : files.entrySet()) {
      total += file.getKey().getBytes(UTF_8).length + BYTES_PER_FILE;
      total += file.getValue().bytes().length;
    }
    if (total > MAX_BYTES || files.size() > MAX_FILES) {
      throw new BootException("is larger than the limit of 1 GiB or " + MAX_FILES + " files");
    }
    return new BootImage(manifest, files, schemas, rules);
  }

  /** The bytes of an image. The same arguments always give the same bytes. */
  public static byte[] encode(
      byte[] manifest, SortedMap<String, PackagedFile> files, byte[] schemas, byte[] rules) {
    MessageBuilder builder = new MessageBuilder();
    BootContents.Builder contents = builder.initRoot(BootContents.factory);
    contents.setManifest(manifest);
    contents.setSchemas(schemas);
    contents.setRules(rules);
    Iterator<BootContents.File.Builder> slots = contents.initFiles(files.size()).iterator();
    files.forEach(
        (path, packaged) -> {
          BootContents.File.Builder file = slots.next();
          file.setPath(path);
          packaged.write(file);
        });
    byte[] message = Messages.toBytes(builder);
    byte[] image = new byte[HEADER_BYTES + message.length];
    System.arraycopy(message, 0, image, HEADER_BYTES, message.length);
    header(image).putLong(MAGIC).putInt(VERSION).putInt(checksum(image));
    return image;
  }

  private static ByteBuffer header(byte[] image) {
    return ByteBuffer.wrap(image).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static int checksum(byte[] image) {
    CRC32C crc = new CRC32C();
    crc.update(image, HEADER_BYTES, image.length - HEADER_BYTES);
    return (int) crc.getValue();
  }

  /** A fresh reader. It decodes lazily, so a corrupt image can still make it throw. */
  public SystemManifest.Reader manifest() {
    return Messages.read(manifest, 0, manifest.length).getRoot(SystemManifest.factory);
  }

  public byte[] manifestBytes() {
    return manifest;
  }

  /** The user's schemas as a {@code CodeGeneratorRequest}, or no bytes if there are none. */
  public byte[] schemas() {
    return schemas;
  }

  /** The manifest's rules as a framed {@code RuleList}, or no bytes if there are none. */
  public byte[] rules() {
    return rules;
  }

  public SortedMap<String, PackagedFile> files() {
    return Collections.unmodifiableSortedMap(files);
  }

  public synchronized byte[] bytes() {
    if (bytes == null) {
      bytes = encode(manifest, files, schemas, rules);
    }
    return bytes;
  }
}
