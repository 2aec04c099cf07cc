package dev.capvm.replay.recording;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.FormattingStyle;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.gson.stream.JsonWriter;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.service.ConsoleDevice.Terminals;
import dev.capvm.manifest.Targets;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Decision;
import dev.capvm.replay.conditions.Injection;
import java.io.BufferedWriter;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;

/** A recording as JSON, with its members in a fixed order. docs/replay.md has the format. */
public final class RecordingFile {
  /** Room for the most input that can be recorded and the largest image, in base64. */
  private static final long MAX_BYTES = 2 * ConsoleLog.MAX_BYTES + 3L * BootImage.MAX_BYTES / 2;

  private static final String FORMAT = "capvmRecording";
  private static final int VERSION = 2;
  private static final FormattingStyle ROW = FormattingStyle.COMPACT.withSpaceAfterSeparators(true);

  private RecordingFile() {}

  public static void write(Recording recording, OutputStream stream) throws IOException {
    JsonWriter json = new JsonWriter(new BufferedWriter(new OutputStreamWriter(stream, UTF_8)));
    json.setFormattingStyle(FormattingStyle.PRETTY);
    Conditions conditions = recording.conditions;
    json.beginObject().name(FORMAT).value(VERSION);
    json.name("imageSha256").value(recording.imageHash);
    json.name("seed").value(Long.toString(conditions.seed()));
    json.name("shuffle").value(conditions.shuffle());
    json.name("inject").beginArray();
    for (Injection injection : conditions.injections().stream().sorted().toList()) {
      json.value(injection.toString());
    }
    json.endArray().name("maxTime");
    json.value(conditions.maxTime() == Conditions.UNLIMITED ? 0 : conditions.maxTime());
    List<Decision> decisions = conditions.decisions();
    if (decisions != null) {
      DecisionRows.write(json.name("decisions"), decisions);
    }
    json.name("inputs").beginArray();
    for (Input input : recording.inputs) {
      beginRow(json).value(input.time()).value(input.idle());
      endRow(json.value(Base64.getEncoder().encodeToString(input.bytes())));
    }
    json.endArray().name("checkpoints").beginArray();
    for (SyncPoint point : recording.syncPoints) {
      write(json, point);
    }
    write(json.endArray().name("last"), recording.last);
    json.name("ending").value(recording.ending);
    Recording.Subject subject = Objects.requireNonNull(recording.subject);
    json.name("program").value(subject.program().orElse(""));
    Terminals terminals = subject.terminals();
    beginRow(json.name("terminals")).value(terminals.input()).value(terminals.output());
    endRow(json.value(terminals.error()));
    EmbeddedImage.write(json.name("image"), subject.image().bytes());
    json.endObject().flush();
    stream.write('\n');
  }

  private static void write(JsonWriter json, SyncPoint point) throws IOException {
    beginRow(json).value(point.calls()).value(point.clock()).value(point.outputBytes());
    endRow(json.value(point.outputHash()).value(point.callsHash()));
  }

  static JsonWriter beginRow(JsonWriter json) throws IOException {
    json.beginArray().setFormattingStyle(ROW);
    return json;
  }

  static void endRow(JsonWriter json) throws IOException {
    json.endArray().setFormattingStyle(FormattingStyle.PRETTY);
  }

  public static Recording read(Path file) throws RefusedException {
    byte[] bytes = InputFile.read(file, MAX_BYTES);
    JsonReader json = new JsonReader(new InputStreamReader(new ByteArrayInputStream(bytes), UTF_8));
    json.setStrictness(Strictness.STRICT);
    long version = readVersion(file, json);
    try {
      Recording recording = readMembers(file, json, version);
      json.endObject();
      require(json.peek() == JsonToken.END_DOCUMENT);
      return recording;
    } catch (IOException | IllegalStateException | IllegalArgumentException e) {
      throw new RefusedException(
          file,
          "is cut short or damaged, near %.60s".formatted(json.getPreviousPath()),
          "copy it afresh, or record the run again");
    }
  }

  private static long readVersion(Path file, JsonReader json) throws RefusedException {
    long version;
    try {
      json.beginObject();
      version = member(json, FORMAT).nextLong();
    } catch (IOException | IllegalStateException | IllegalArgumentException e) {
      throw new RefusedException(
          file, "is not a recording", "make one with capvm run --record FILE");
    }
    if (version < 1 || version > VERSION) {
      throw new RefusedException(
          file,
          "has format version " + version + ", and this capvm reads versions 1 to " + VERSION,
          "upgrade capvm");
    }
    return version;
  }

  private static Recording readMembers(Path file, JsonReader json, long version)
      throws IOException, RefusedException {
    String imageHash = member(json, "imageSha256").nextString();
    require(imageHash.matches("[0-9a-f]{64}"));
    Conditions conditions = readConditions(json);
    String name = json.nextName();
    if (version > 1 && name.equals("decisions")) {
      require(!conditions.shuffle() && conditions.injections().isEmpty());
      conditions =
          Conditions.steered(conditions.seed(), DecisionRows.read(json), conditions.maxTime());
      name = json.nextName();
    }
    require(name.equals("inputs"));
    List<Input> inputs = readInputs(json);
    List<SyncPoint> syncPoints = new ArrayList<>();
    member(json, "checkpoints").beginArray();
    for (long calls = 0; json.hasNext(); ) {
      SyncPoint point = readSyncPoint(json);
      require(point.calls() > calls && syncPoints.size() < Recorder.MAX_SYNC_POINTS);
      calls = point.calls();
      syncPoints.add(point);
    }
    json.endArray();
    SyncPoint last = readSyncPoint(member(json, "last"));
    String ending = member(json, "ending").nextString();
    require(
        ending.matches("exit \\d{1,3}|deadlock|" + Recording.STOPPED + "|" + Recording.MID_STEP));
    Recording.Subject subject = version == 1 ? null : readSubject(file, json, imageHash);
    return new Recording(imageHash, subject, conditions, inputs, syncPoints, last, ending);
  }

  private static Recording.Subject readSubject(Path file, JsonReader json, String imageHash)
      throws IOException, RefusedException {
    String program = member(json, "program").nextString();
    member(json, "terminals").beginArray();
    Terminals terminals = new Terminals(json.nextBoolean(), json.nextBoolean(), json.nextBoolean());
    json.endArray();
    BootImage image = Targets.parse(file, EmbeddedImage.read(member(json, "image")));
    require(Recording.hash(image).equals(imageHash));
    return new Recording.Subject(
        image, Optional.of(program).filter(name -> !name.isEmpty()), terminals);
  }

  private static Conditions readConditions(JsonReader json) throws IOException {
    long seed = Long.parseLong(member(json, "seed").nextString());
    boolean shuffle = member(json, "shuffle").nextBoolean();
    Set<Injection> injections = EnumSet.noneOf(Injection.class);
    member(json, "inject").beginArray();
    while (json.hasNext()) {
      injections.add(Injection.valueOf(json.nextString().toUpperCase(Locale.ROOT)));
    }
    json.endArray();
    long maxTime = natural(member(json, "maxTime"));
    return new Conditions(seed, shuffle, injections, maxTime == 0 ? Conditions.UNLIMITED : maxTime);
  }

  private static List<Input> readInputs(JsonReader json) throws IOException {
    List<Input> inputs = new ArrayList<>();
    long size = 0;
    json.beginArray();
    for (long time = 0; json.hasNext(); ) {
      json.beginArray();
      Input input =
          new Input(
              natural(json), json.nextBoolean(), Base64.getDecoder().decode(json.nextString()));
      json.endArray();
      size += input.bytes().length + ConsoleLog.INPUT_OVERHEAD;
      require(input.time() >= time && size <= ConsoleLog.MAX_BYTES);
      time = input.time();
      inputs.add(input);
    }
    json.endArray();
    return inputs;
  }

  private static SyncPoint readSyncPoint(JsonReader json) throws IOException {
    json.beginArray();
    SyncPoint point =
        new SyncPoint(natural(json), natural(json), natural(json), natural(json), natural(json));
    json.endArray();
    return point;
  }

  private static JsonReader member(JsonReader json, String name) throws IOException {
    require(json.nextName().equals(name));
    return json;
  }

  static long natural(JsonReader json) throws IOException {
    long value = json.nextLong();
    require(value >= 0);
    return value;
  }

  static void require(boolean condition) throws IOException {
    if (!condition) {
      throw new IOException("not a valid recording");
    }
  }
}
