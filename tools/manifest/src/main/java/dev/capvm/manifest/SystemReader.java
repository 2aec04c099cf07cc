package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.manifest.Manifest.Settings;
import dev.capvm.manifest.Manifest.Signer;
import dev.capvm.manifest.keys.KeyFiles;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.manifest.toml.Units;
import dev.capvm.schema.abi.ProtectionType;
import dev.capvm.schema.model.SchemaException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;

/** Reads what holds for the whole machine: {@code [system]} and each {@code [[key]]}. */
final class SystemReader {
  private static final int PAGE = 4096;
  private static final int MAX_PREFIXES = 64;
  private static final int MAX_PREFIX_BYTES = 4096;
  private static final int MAX_KEYS = 256;

  private final FileResolver sources;

  SystemReader(FileResolver sources) {
    this.sources = sources;
  }

  Settings settings(TomlValue system) {
    system.table("memory", "pid_max", "schemas", "import_paths", "approved_prefixes");
    Settings usual = Settings.DEFAULT;
    long memory =
        Units.size(
            system.get("memory"), BootImage.MIN_MEMORY, BootImage.MAX_MEMORY, usual.memoryBytes());
    return new Settings(
        memory / PAGE * PAGE,
        (int) system.get("pid_max").integer(2, BootImage.MAX_PID_MAX, usual.pidMax()),
        prefixes(system.get("approved_prefixes")));
  }

  /** Compiles the user's schemas. */
  Interfaces interfaces(TomlValue schemas, TomlValue importPaths) {
    List<Path> folders = new ArrayList<>();
    importPaths.list().forEach(entry -> sources.path(entry).ifPresent(folders::add));
    List<Path> files = new ArrayList<>();
    for (TomlValue entry : schemas.list()) {
      Path file = sources.path(entry).orElse(null);
      try {
        if (file != null) {
          InputFile.head(file, 1); // for a message that is placed at this entry
          files.add(file);
        }
      } catch (RefusedException e) {
        FileResolver.blame(entry, e);
      }
    }
    try {
      if (!files.isEmpty()) {
        return new Interfaces(UserSchemas.compile(files, folders));
      }
    } catch (SchemaException e) {
      schemas.error("the schemas do not compile", String.valueOf(e.getMessage()));
      return Interfaces.withoutUsers();
    }
    return new Interfaces();
  }

  List<Signer> keys(TomlValue list) {
    List<TomlValue> entries = list.list();
    if (entries.size() > MAX_KEYS) {
      list.error("a system has at most " + MAX_KEYS + " keys", "sign more binaries with each");
      return List.of();
    }
    Map<String, ProtectionType> types = Keywords.of(ProtectionType.values());
    types.remove("none");
    List<Signer> keys = new ArrayList<>();
    for (TomlValue entry : entries) {
      TomlValue table = entry.named("this key").table("file", "type", "trust");
      ProtectionType type =
          table.require("type", "\"protected\"").choice("type", types).orElse(ProtectionType.NONE);
      int trust = (int) table.require("trust", "10").integer(0, PolicyReader.MAX_TRUST, 0);
      TomlValue file = table.require("file", "\"signer.pub\"");
      sources.path(file).ifPresent(path -> addKey(keys, file, path, type, trust));
    }
    return keys;
  }

  private static void addKey(
      List<Signer> keys, TomlValue place, Path file, ProtectionType type, int trust) {
    try {
      String publicKey = HexFormat.of().formatHex(KeyFiles.readPublic(file));
      if (keys.stream().anyMatch(key -> key.publicKeyHex().equals(publicKey))) {
        place.error(
            "this key is already listed", "a key has one type and one trust level; keep one entry");
      }
      keys.add(new Signer(publicKey, type, trust));
    } catch (RefusedException e) {
      FileResolver.blame(place, e);
    }
  }

  private static List<String> prefixes(TomlValue list) {
    List<String> prefixes = new ArrayList<>();
    for (TomlValue entry : list.list()) {
      String prefix = entry.text().orElse("/");
      if (!prefix.startsWith("/") || !prefix.endsWith("/")) {
        entry.error(
            "the prefix " + quote(prefix) + " must start and end with /",
            "write it like \"/lib/\"");
      } else if (Text.utf8Length(prefix) > MAX_PREFIX_BYTES) {
        entry.error("this prefix is longer than " + MAX_PREFIX_BYTES + " bytes", "shorten it");
      }
      prefixes.add(prefix);
    }
    if (prefixes.size() > MAX_PREFIXES) {
      list.error(
          "a system has at most " + MAX_PREFIXES + " approved prefixes",
          "approve a folder above several of them");
    }
    return prefixes;
  }
}
