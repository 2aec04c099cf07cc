package dev.capvm.debugger.gdb;

import dev.capvm.common.elf.ElfObject;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.manifest.files.LinuxFiles;
import dev.capvm.manifest.files.PackagedFiles;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Serves GDB the programs of its inferiors and the boot image's libraries, and no other file. */
final class ProgramFiles {
  private static final String NO_SUCH_FILE = "F-1,2";
  private static final String BAD_DESCRIPTOR = "F-1,9";
  private static final String READ_ONLY = "F-1,1e";
  private static final String TOO_MANY = "F-1,18";
  private static final int MAX_OPEN = 1024;
  private static final int STAT_BYTES = 64;
  private static final int REGULAR_FILE_READABLE = 0100444;

  private final Inferiors inferiors;
  private final BootImage image;
  private final Map<Integer, byte[]> open = new HashMap<>();

  ProgramFiles(Inferiors inferiors, BootImage image) {
    this.image = image;
    this.inferiors = inferiors;
  }

  static String pathOf(Inferior inferior) {
    String packaged = inferior.file.path();
    return packaged == null ? "/memory/" + inferior.pid : Text.safe(packaged);
  }

  /** Answers what follows "vFile:". */
  String answer(String request) {
    String[] parts = PacketEncoding.fields(request, ":", 2);
    return switch (parts[0]) {
      case "setfs" -> "F0";
      case "open" -> open(PacketEncoding.fields(parts[1], ",", 3));
      case "pread" -> read(PacketEncoding.fields(parts[1], ",", 3));
      case "fstat" -> stat(open.get(PacketEncoding.small(parts[1])));
      case "close" -> open.remove(PacketEncoding.small(parts[1])) == null ? BAD_DESCRIPTOR : "F0";
      case "pwrite", "unlink" -> READ_ONLY;
      default -> PacketEncoding.UNSUPPORTED;
    };
  }

  private String open(String[] fields) {
    String path = PacketEncoding.text(fields[0]);
    byte[] file =
        inferiors.all().stream()
            .filter(inferior -> pathOf(inferior).equals(path))
            .map(inferior -> inferior.file.bytes())
            .findAny()
            .or(() -> library(path))
            .orElse(null);
    if (PacketEncoding.number(fields[1]) != 0) {
      return READ_ONLY;
    } else if (file == null) {
      return NO_SUCH_FILE;
    }
    for (int descriptor = 1; descriptor <= MAX_OPEN; descriptor++) {
      if (open.putIfAbsent(descriptor, file) == null) {
        return "F" + Integer.toHexString(descriptor);
      }
    }
    return TOO_MANY;
  }

  private Optional<byte[]> library(String path) {
    Optional<byte[]> file =
        Optional.ofNullable(image.files().get(PackagedFiles.follow(image.files(), path)))
            .map(PackagedFile::bytes);
    return path.equals(LinuxFiles.LOADER)
        ? file.map(LoaderSymbols::setApart)
        : file.filter(bytes -> ElfObject.read(bytes).filter(ElfObject::isLibrary).isPresent());
  }

  private String read(String[] fields) {
    byte[] file = open.get(PacketEncoding.small(fields[0]));
    return file == null ? BAD_DESCRIPTOR : attach(PacketEncoding.part(file, fields[2], fields[1]));
  }

  private static String stat(byte @Nullable [] file) {
    if (file == null) {
      return BAD_DESCRIPTOR;
    }
    ByteBuffer stat = ByteBuffer.allocate(STAT_BYTES); // The protocol's own, and big-endian.
    return attach(
        stat.putInt(8, REGULAR_FILE_READABLE).putInt(12, 1).putLong(28, file.length).array());
  }

  private static String attach(byte[] bytes) {
    return "F" + Integer.toHexString(bytes.length) + ";" + PacketEncoding.escape(bytes);
  }
}
