package dev.capvm.schema.c;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Holds the generated C and the wire library to {@code capnp}. The cases are in {@code src/test/c},
 * and run on the host under the address and undefined-behaviour sanitizers.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class CBindingsTest {
  private static final Path TESTS = Host.ROOT.resolve("schema/generator/src/test");
  private static final String SCHEMA = TESTS.resolve("capnp/sink.capnp").toString();
  private static final byte[] NOTHING = {};

  private static final String SCALARS =
      """
      int8Field = -128, int16Field = -12345, int32Field = -123456789,
      int64Field = -9223372036854775808, uint8Field = 255, uint16Field = 54321,
      uint32Field = 4000000000, uint64Field = 18446744073709551615, float32Field = 1.5,
      float64Field = -2.25, enumField = deepBlue
      """;

  private static final String SINK =
      "("
          + SCALARS
          + """
          , boolField = true, textField = "h\\xc3\\xa9llo", dataField = 0x"00 ff",
          structField = (x = 1, y = -2), child = (child = (textField = "deep")),
          voidList = [void, void, void], boolList = [false, true], int8List = [0, -128],
          int16List = [0, -12345], int32List = [0, -123456789],
          int64List = [0, -9223372036854775808], uint8List = [0, 255], uint16List = [0, 54321],
          uint32List = [0, 4000000000], uint64List = [0, 18446744073709551615],
          float32List = [0, 1.5], float64List = [0, -2.25], enumList = [red, deepBlue],
          textList = ["", "eight ch"], dataList = ["abc"],
          structList = [(), (key = "k", value = "v", level = veryHigh)],
          intMatrix = [[], [7]], textMatrix = [["m"]], pointMatrix = [[(x = 3, y = 4)]],
          shape = (rectangle = (width = 5, caption = "box"), fill = (solid = green),
                   position = (y = -1, layer = (depth = 9))))
          """;

  private static final String OPEN =
      """
      (places = (entries = [(key = "home", value = (x = 1, y = -2))]),
       nested = (value = (value = [0, -7])),
       anything = "text", anyStruct = (value = (x = 3)), anyList = [5])
      """;

  private Host host;

  @BeforeAll
  void compile(@TempDir Path folder) throws Exception {
    host = Host.in(folder);
    host.generate(
        List.of(
            Path.of(SCHEMA),
            TESTS.resolve("capnp/shapes.capnp"),
            TESTS.resolve("capnp-open/generics.capnp")));
    List<String> arguments = new ArrayList<>(List.of("-g", "-o", "cases"));
    // Without -no-pie, gcc 12's sanitizer crashes at random where the host randomizes 32 bits.
    arguments.addAll(
        List.of("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-no-pie"));
    Host.files(TESTS.resolve("c"), ".c").forEach(file -> arguments.add(file.toString()));
    for (String part : List.of("reader", "builder", "copy", "bytes", "format")) {
      arguments.add(Host.ROOT.resolve("userland/runtime/core/" + part + ".c").toString());
    }
    host.gcc(arguments);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 7, 4096})
  void readsWhatCapnpEncodesInSegmentsOfAnySize(int segmentWords) throws Exception {
    byte[] message = encode("Sink", SINK, segmentWords);
    int lastSegment = ByteBuffer.wrap(message).order(ByteOrder.LITTLE_ENDIAN).getInt();
    assertThat(lastSegment > 10).isEqualTo(segmentWords < 4096);
    run("read_sink", message);
  }

  @Test
  void capnpDecodesWhatItBuilds() throws Exception {
    assertMeans(run("write_sink", NOTHING), "Sink", SINK);
  }

  @Test
  void aCopyKeepsEverything() throws Exception {
    assertMeans(run("copy_sink", encode("Sink", SINK, 1)), "Sink", "(child = " + SINK + ")");
  }

  @Test
  void unsetFieldsAndEmptyMessagesReadAsDefaults() throws Exception {
    run("read_defaults", encode("Defaults", "()", 4096));
    run("read_defaults", NOTHING);
  }

  @Test
  void settersOverrideDefaults() throws Exception {
    String expected = "(boolField = false, textField = \"\", " + SCALARS + ")";
    assertMeans(run("write_defaults", NOTHING), "Defaults", expected);
  }

  @Test
  void constantsHaveTheirValues() throws Exception {
    run("read_constants", NOTHING);
  }

  @Test
  void aUnionMemberNeverShowsAnothersBytes() throws Exception {
    run("switch_unions", NOTHING);
  }

  @Test
  void capabilityFieldsIndexTheMessagesList() throws Exception {
    run("carry_capabilities", NOTHING);
  }

  @Test
  void genericsAndAnyPointersReadWhatCapnpEncodes() throws Exception {
    run("read_open", encode("Closed", OPEN, 1));
  }

  @Test
  void capnpDecodesTheGenericsAndAnyPointersThatItBuilds() throws Exception {
    assertMeans(run("write_open", encode("Closed", OPEN, 4096)), "Closed", OPEN);
  }

  @Test
  void eachCapabilityInAListIsTakenOnce() throws Exception {
    run("carry_capability_lists", NOTHING);
  }

  @ParameterizedTest
  @ValueSource(ints = {7, 4096})
  void aValidMessageCanBeReadAnyNumberOfTimes(int segmentWords) throws Exception {
    run("reread_freely", encode("Sink", SINK, segmentWords));
  }

  @Test
  void pointersThatShareTheirTargetsCannotMultiplyTheWork() throws Exception {
    run("refuse_shared_subtrees", NOTHING);
  }

  @Test
  void doubleFarPointersAreFollowedAsCapnpDoes() throws Exception {
    assertMeans(run("follow_double_far", NOTHING), "Point", "(x = 42, y = 0)");
  }

  @Test
  void badCyclicAndAmplifyingPointersAreMalformed() throws Exception {
    run("refuse_bad_pointers", NOTHING);
  }

  @ParameterizedTest
  @ValueSource(ints = {7, 4096})
  void noMutationMakesTheReaderLeaveTheMessage(int segmentWords) throws Exception {
    run("survive_mutations", encode("Sink", SINK, segmentWords));
  }

  @Test
  void theBuilderWritesOnlyWhatItAllocatesAndAllOfThat() throws Exception {
    run("overflow_cleanly", NOTHING);
  }

  @Test
  void theFormatterAgreesWithTheHostsPrintf() throws Exception {
    run("format_as_libc", NOTHING);
  }

  private byte[] run(String name, byte[] input) throws Exception {
    return host.run(input, List.of(host.folder().resolve("cases").toString(), name));
  }

  private void assertMeans(byte[] message, String type, String text) throws Exception {
    assertThat(decode(type, message)).isEqualTo(decode(type, encode(type, text, 4096)));
  }

  private byte[] encode(String type, String text, int segmentWords) throws Exception {
    return host.run(
        text.getBytes(UTF_8),
        List.of("capnp", "encode", "--segment-size=" + segmentWords, schemaOf(type), type));
  }

  private String decode(String type, byte[] message) throws Exception {
    return new String(host.run(message, List.of("capnp", "decode", schemaOf(type), type)), UTF_8);
  }

  private static String schemaOf(String type) {
    if (type.equals("Closed")) {
      return TESTS.resolve("capnp-open/generics.capnp").toString();
    }
    return type.equals("Point") ? TESTS.resolve("capnp/shapes.capnp").toString() : SCHEMA;
  }
}
