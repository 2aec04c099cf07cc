package dev.capvm.schema.sink;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.stream.Stream;

/** The real {@code capnp} tool as a peer, and sample messages in its text format. */
final class Capnp {
  static final Path SCHEMA =
      Path.of(System.getProperty("capvm.root"), "schema/generator/src/test/capnp/sink.capnp");

  /** A {@code Sink} with every field set. */
  static final String FULL =
      """
      (boolField = true, int8Field = -128, int16Field = -300, int32Field = -70000,
       int64Field = -5000000000, uint8Field = 255, uint16Field = 65535, uint32Field = 4294967295,
       uint64Field = 18446744073709551615, float32Field = 1.5, float64Field = -0.1,
       textField = "h\\xc3\\xa9llo", dataField = 0x"00ff", enumField = deepBlue,
       structField = (x = 1, y = -2), child = (textField = "inner"),
       voidList = [void, void], boolList = [true, false, true], int8List = [-1], int16List = [-2],
       int32List = [-3], int64List = [-4], uint8List = [254], uint16List = [65534],
       uint32List = [4294967294], uint64List = [18446744073709551614], float32List = [inf],
       float64List = [1e30], textList = ["a", ""], dataList = [0x"01"], enumList = [green, red],
       structList = [(key = "k", value = 0x"02", level = veryHigh), ()], intMatrix = [[1, 2], []],
       textMatrix = [["m"]], pointMatrix = [[(x = 3, y = 4), (x = 5, y = 6)]],
       shape = (rectangle = (width = 8, caption = "c"), fill = (solid = green),
                position = (x = -9, layer = (depth = 10))))
      """;

  private Capnp() {}

  static byte[] encode(String type, String text) {
    return run(text.getBytes(StandardCharsets.UTF_8), "encode", SCHEMA.toString(), type);
  }

  /** Encodes with segments so small that nearly every pointer is a far one. */
  static byte[] encodeScattered(String type, String text) {
    byte[] input = text.getBytes(StandardCharsets.UTF_8);
    return run(input, "encode", "--segment-size=1", SCHEMA.toString(), type);
  }

  static String decode(String type, byte[] message) {
    byte[] output = run(message, "decode", "--short", SCHEMA.toString(), type);
    return new String(output, StandardCharsets.UTF_8).strip();
  }

  /** The text as capnp itself prints it. */
  static String normalize(String type, String text) {
    return decode(type, encode(type, text));
  }

  static int segmentCount(byte[] message) {
    return ByteBuffer.wrap(message).order(ByteOrder.LITTLE_ENDIAN).getInt() + 1;
  }

  private static byte[] run(byte[] input, String... arguments) {
    ProcessBuilder builder =
        new ProcessBuilder(Stream.concat(Stream.of("capnp"), Stream.of(arguments)).toList());
    try {
      Process capnp = builder.start();
      try (var stdin = capnp.getOutputStream()) {
        stdin.write(input);
      }
      byte[] output = capnp.getInputStream().readAllBytes();
      String errors = new String(capnp.getErrorStream().readAllBytes(), StandardCharsets.UTF_8);
      assertThat(capnp.waitFor()).as(errors).isZero();
      return output;
    } catch (IOException | InterruptedException e) {
      throw new AssertionError("cannot run capnp", e);
    }
  }
}
