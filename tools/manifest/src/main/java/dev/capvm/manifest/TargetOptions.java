package dev.capvm.manifest;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.capvm.common.elf.ElfObject;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.manifest.files.Abi;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * What a command adds to its target. All of it becomes part of the boot image.
 *
 * @param args for the lone program or the main service
 * @param environment its variables, each as {@code NAME=VALUE}
 * @param abi what that program is, where its bytes mislead
 * @param saves only their paths in the guest go into the image
 */
public record TargetOptions(
    List<String> args,
    List<Copy> files,
    List<String> environment,
    Optional<Abi> abi,
    List<Save> saves) {
  public static final TargetOptions NONE = of(List.of());

  /**
   * A file or folder of the host, and its name in the guest.
   *
   * @param guest may be relative to the guest's working directory
   */
  public record Copy(Path host, String guest) {
    /** Reads {@code HOST[=GUEST]}. A name that exists is taken whole, even if it has that sign. */
    public static Copy parse(String text) {
      int sign = text.lastIndexOf('=');
      boolean isWhole = sign < 0 || Files.exists(Path.of(text), NOFOLLOW_LINKS);
      String host = isWhole ? text : text.substring(0, sign);
      String guest = isWhole ? text : text.substring(sign + 1);
      if (host.isEmpty() || guest.isEmpty()) {
        throw new IllegalArgumentException("write HOST or HOST=GUEST, with neither path empty");
      }
      return new Copy(Path.of(host), guest);
    }
  }

  /** A file or folder to copy out after the run. The guest's path may be relative. */
  public record Save(String guest, Path host) {
    /** Reads {@code GUEST=HOST}. */
    public static Save parse(String text) {
      int sign = text.indexOf('=');
      if (sign < 1 || sign == text.length() - 1) {
        throw new IllegalArgumentException("write GUEST=HOST, with neither path empty");
      }
      return new Save(text.substring(0, sign), Path.of(text.substring(sign + 1)));
    }
  }

  public static TargetOptions of(List<String> args) {
    return new TargetOptions(args, List.of(), List.of(), Optional.empty(), List.of());
  }

  /** Returns a {@code NAME=VALUE} that is well formed. */
  public static String requireVariable(String text) {
    if (text.indexOf('=') < 1 || text.indexOf('\0') >= 0) {
      throw new IllegalArgumentException("write NAME=VALUE");
    }
    return text;
  }

  public TargetOptions withArgs(List<String> others) {
    return new TargetOptions(others, files, environment, abi, saves);
  }

  public TargetOptions withFile(Copy copy) {
    return new TargetOptions(args, plus(files, copy), environment, abi, saves);
  }

  public TargetOptions withVariable(String variable) {
    return new TargetOptions(args, files, plus(environment, requireVariable(variable)), abi, saves);
  }

  public TargetOptions withAbi(Abi other) {
    return new TargetOptions(args, files, environment, Optional.of(other), saves);
  }

  public TargetOptions withSaves(List<Save> more) {
    return new TargetOptions(
        args, files, environment, abi, Stream.concat(saves.stream(), more.stream()).toList());
  }

  /**
   * The options under which to explore a target. On one CPU, Go runs all goroutines on one thread,
   * and no switch of threads could then show a race between them.
   */
  public TargetOptions forExploring(Path target) throws RefusedException {
    boolean needsThreads =
        environment.stream().noneMatch(variable -> variable.startsWith("GOMAXPROCS="))
            && TargetKind.of(target) == TargetKind.ELF
            && ElfObject.read(InputFile.read(target, BootImage.MAX_FILE_BYTES))
                .filter(ElfObject::isFromGo)
                .isPresent();
    return needsThreads ? withVariable("GOMAXPROCS=3") : this;
  }

  private static <T> List<T> plus(List<T> list, T last) {
    return Stream.concat(list.stream(), Stream.of(last)).toList();
  }

  /** The flags that give the same options, but for the arguments and what is saved. */
  public List<String> flags() {
    List<String> flags = new ArrayList<>();
    for (Copy copy : files) {
      String host = copy.host().toString();
      flags.addAll(List.of("--file", host.equals(copy.guest()) ? host : host + "=" + copy.guest()));
    }
    environment.forEach(variable -> flags.addAll(List.of("--env", variable)));
    abi.ifPresent(chosen -> flags.addAll(List.of("--abi", Keywords.dashed(chosen))));
    return flags;
  }

  /** Refuses what a finished image, alone or in a recording, can no longer take. */
  public void requireNoFlags(Path target) throws RefusedException {
    if (!flags().isEmpty()) {
      throw new RefusedException(
          target,
          "has its own files and environment",
          "drop " + flags().get(0) + ", or give the manifest or program instead");
    }
  }
}
