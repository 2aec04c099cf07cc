package dev.capvm.replay.explore;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.TargetOptions;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.recording.Recording;
import dev.capvm.replay.recording.RecordingFile;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Collectors;
import java.util.zip.CRC32C;

/**
 * Saves the recordings of one target's failures, and spells the shell commands that repeat them.
 *
 * @param folder for the recordings. It is made when the first is saved
 */
public record Reproduction(Path target, TargetOptions options, Path folder) {
  public static final Path DEFAULT_FOLDER = Path.of("capvm-failures");

  private static final int MAX_STEM = 60;

  /**
   * Saves a recording, and returns its file. That is named by its contents, so shards can share a
   * folder, and no other failure is overwritten.
   */
  Path save(Recording recording) throws RefusedException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try {
      RecordingFile.write(recording, bytes);
      Files.createDirectories(folder);
    } catch (IOException e) {
      throw new RefusedException(
          folder, "cannot be made: " + InputFile.reason(e), "name another folder with --save");
    }
    CRC32C hash = new CRC32C();
    hash.update(bytes.toByteArray());
    String stem =
        String.valueOf(target.getFileName())
            .replaceFirst("(?<=.)\\.\\w+$", "")
            .replaceAll("[^\\w.-]", "_");
    Path file = folder.resolve(("%." + MAX_STEM + "s-%08x.rec").formatted(stem, hash.getValue()));
    OutputFile.write(file, OutputFile.Access.DATA, bytes.toByteArray());
    return file;
  }

  static String replay(Path recording) {
    return command("run", recording, List.of(), TargetOptions.NONE);
  }

  /** The command for the plain run, which needs no recording. */
  String plain(FreshRun run) {
    Failure failure = run.failure();
    // The bound changes nothing in a run that ends.
    Conditions conditions =
        failure != null && failure.kind() == Failure.Kind.ENDLESS
            ? run.conditions()
            : run.conditions().withMaxTime(Conditions.UNLIMITED);
    return command("run", target, conditions.flags(), options)
        + (run.readsInput() ? " </dev/null" : "");
  }

  /** The command that explores just one seed, after a plain run. */
  String exploreAgain(Conditions first, long seed, Search search) {
    List<String> flags = new ArrayList<>(first.withSeed(seed - 1).flags());
    flags.addAll(search.flags());
    flags.addAll(List.of("--runs", "2"));
    return command("explore", target, flags, options);
  }

  private static String command(String verb, Path file, List<String> flags, TargetOptions options) {
    String name = file.toString();
    List<String> words =
        new ArrayList<>(List.of("capvm", verb, name.startsWith("-") ? "./" + name : name));
    words.addAll(options.flags());
    words.addAll(flags);
    if (!options.args().isEmpty()) {
      words.add("--");
      words.addAll(options.args());
    }
    return words.stream().map(Reproduction::quote).collect(Collectors.joining(" "));
  }

  private static String quote(String word) {
    if (Text.safe(word).equals(word)) {
      return Text.shellWord(word);
    }
    return "$'" + HexFormat.of().withPrefix("\\x").formatHex(word.getBytes(UTF_8)) + "'";
  }
}
