package dev.capvm.replay.recording;

import dev.capvm.kernel.Ending;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.replay.conditions.Conditions;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;

/** A finished run: what it takes to repeat it, and to tell whether the repetition is faithful. */
public final class Recording {
  /** The ending of a run that the host cut short. */
  static final String STOPPED = "stopped";

  final String imageHash;
  final Conditions conditions;
  final List<Input> inputs;
  final List<SyncPoint> checkpoints;
  final SyncPoint last;
  final String ending;

  Recording(
      String imageHash,
      Conditions conditions,
      List<Input> inputs,
      List<SyncPoint> checkpoints,
      SyncPoint last,
      String ending) {
    this.imageHash = imageHash;
    this.conditions = conditions;
    this.inputs = List.copyOf(inputs);
    this.checkpoints = List.copyOf(checkpoints);
    this.last = last;
    this.ending = ending;
  }

  public Conditions conditions() {
    return conditions;
  }

  /** Refuses any image but the one that was recorded. */
  public void requireImage(BootImage image) throws RecordingException {
    String given = hash(image);
    if (!given.equals(imageHash)) {
      throw new RecordingException(
          "was recorded from another image (SHA-256 %.12s, and this one is %.12s)"
              .formatted(imageHash, given),
          "give the same target, programs and ARGS as then; capvm build saves an image for good");
    }
  }

  static String hash(BootImage image) {
    try {
      return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(image.bytes()));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every Java has SHA-256", e);
    }
  }

  static String describe(Ending ending) {
    if (ending instanceof Ending.Halted halted) {
      return "exit " + halted.status().shellStatus();
    }
    return ending instanceof Ending.Deadlock ? "deadlock" : STOPPED;
  }
}
