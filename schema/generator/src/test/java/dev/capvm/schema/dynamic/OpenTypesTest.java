package dev.capvm.schema.dynamic;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Decodes generics and AnyPointers in a message that {@code capnp} has encoded. */
class OpenTypesTest {
  private static final Path SCHEMA =
      Path.of(
          System.getProperty("capvm.root"), "schema/generator/src/test/capnp-open/generics.capnp");

  private static final String GENERICS =
      "(places = (entries = [(key = \"home\", value = (x = 1, y = -2))]),"
          + " nested = (value = (value = [0, -7])), ";

  private static Schemas schemas;
  private static byte[] message;

  @BeforeAll
  static void encode() throws Exception {
    schemas = Schemas.parse(SchemaCompiler.compile(List.of(SCHEMA), List.of()));
    Process capnp = new ProcessBuilder("capnp", "encode", SCHEMA.toString(), "Closed").start();
    try (OutputStream in = capnp.getOutputStream()) {
      String rest = "anything = \"text\", anyStruct = (value = (x = 3)), anyList = [5, 6])";
      in.write((GENERICS + rest).getBytes(UTF_8));
    }
    message = capnp.getInputStream().readAllBytes();
    assertThat(capnp.waitFor()).isZero();
  }

  @Test
  void aParameterIsReadAsItsArgumentAndAnAnyPointerByItsShape() {
    assertThat(decode(message))
        .isEqualTo(
            GENERICS
                + "anything = \"text\", anyStruct = (pointers = [(words = [3])]), anyList = [5, 6])");
  }

  @Test
  void noDamageMakesDecodingThrow() {
    Random random = new Random(1);
    int malformed = 0;
    for (int round = 0; round < 5000; round++) {
      byte[] damaged = message.clone();
      for (int i = random.nextInt(3); i >= 0; i--) {
        damaged[random.nextInt(damaged.length)] ^= (byte) (1 << random.nextInt(8));
      }
      malformed += decode(damaged).contains("<malformed") ? 1 : 0;
    }
    assertThat(malformed).isBetween(500, 4500);
  }

  private static String decode(byte[] bytes) {
    StructDecl open = (StructDecl) schemas.find("Open").orElseThrow();
    return Decoder.decode(schemas, open, ByteBuffer.wrap(bytes), Limits.DEFAULT).text();
  }
}
