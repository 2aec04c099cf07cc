package dev.capvm.replay.recording;

import dev.capvm.common.Sha256;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.service.ConsoleDevice.Terminals;
import dev.capvm.replay.conditions.Conditions;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A finished run: what it takes to repeat it, and to tell whether the repetition is faithful. */
public final class Recording {
  /** The ending of a run that the host cut short. */
  static final String STOPPED = "stopped";

  /** The ending of a run whose last step never finished, so that only its clock is known. */
  static final String MID_STEP = "mid-step";

  /**
   * What was run.
   *
   * @param program the name of the one program that the image exists to run, if there is one.
   *     Debugging starts there
   * @param terminals what guests were told of the host's streams
   */
  public record Subject(BootImage image, Optional<String> program, Terminals terminals) {
    public Subject(BootImage image, Optional<String> program) {
      this(image, program, Terminals.NONE);
    }

    public Subject at(Terminals other) {
      return new Subject(image, program, other);
    }
  }

  final String imageHash;

  /** Null in a recording of format version 1, which is replayed beside its image. */
  final @Nullable Subject subject;

  final Conditions conditions;
  final List<Input> inputs;
  final List<SyncPoint> syncPoints;
  final SyncPoint last;
  final String ending;

  Recording(
      String imageHash,
      @Nullable Subject subject,
      Conditions conditions,
      List<Input> inputs,
      List<SyncPoint> syncPoints,
      SyncPoint last,
      String ending) {
    this.imageHash = imageHash;
    this.subject = subject;
    this.conditions = conditions;
    this.inputs = List.copyOf(inputs);
    this.syncPoints = List.copyOf(syncPoints);
    this.last = last;
    this.ending = ending;
  }

  /** That of a run whose kernel threw at {@code clock}. It has only the input, and no checks. */
  public static Recording ofFailure(
      Subject subject, Conditions conditions, ConsoleLog log, long clock) {
    SyncPoint last = new SyncPoint(0, clock, 0, 0, 0);
    return new Recording(
        hash(subject.image()), subject, conditions, log.inputs(), List.of(), last, MID_STEP);
  }

  public Conditions conditions() {
    return conditions;
  }

  public Terminals terminals() {
    return subject == null ? Terminals.NONE : subject.terminals;
  }

  /** The image that the recording carries. A refusal blames {@code file}. */
  public Subject subject(Path file) throws RefusedException {
    if (subject == null) {
      throw new RefusedException(
          file,
          "is a recording of release 0.1, which holds no boot image",
          "name its image, and give this file to --replay; with --record NEW as well, NEW holds both");
    }
    return subject;
  }

  /** Refuses any image but the one that was recorded. */
  public void requireImage(Path file, BootImage image) throws RefusedException {
    String given = hash(image);
    if (!given.equals(imageHash)) {
      throw new RefusedException(
          file,
          "was recorded from another image (SHA-256 %.12s, and this one is %.12s)"
              .formatted(imageHash, given),
          subject == null
              ? "give the image that release 0.1 built from the same target, programs and ARGS"
              : "the recording holds its own image: give it as the target, with no --replay");
    }
  }

  /** The SHA-256 of an image, in hexadecimal. */
  public static String hash(BootImage image) {
    return HexFormat.of().formatHex(Sha256.of(image.bytes()));
  }

  static String describe(Ending ending) {
    if (ending instanceof Ending.Halted halted) {
      return "exit " + halted.status().shellStatus();
    }
    return ending instanceof Ending.Deadlock ? "deadlock" : STOPPED;
  }
}
