package dev.capvm.schema.sink;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.dynamic.Decoder;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.dynamic.Value;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.util.List;
import org.capnproto.MessageBuilder;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DecoderTest {
  private static Schemas schemas;

  @BeforeAll
  static void compile() throws SchemaException {
    schemas = Schemas.parse(SchemaCompiler.compile(List.of(Capnp.SCHEMA), List.of()));
  }

  private static String text(String type, byte[] message, Limits limits) {
    StructDecl root = (StructDecl) schemas.find(type).orElseThrow();
    return Decoder.decode(schemas, root, ByteBuffer.wrap(message), limits).text();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          Sink     | ()
          Defaults | ()
          Defaults | (int8Field = 1, uint64Field = 2, enumField = red, pointList = [(x = -1)])
          Shape    | (name = "a\\n\\"b\\"", label = "l", fill = (solid = deepBlue))
          Shape    | (rectangle = (width = 1), position = (layer = (depth = 2)))
          Sink     | (float64List = [0.1, -0.0, 100, 1e30, 2.5e-20, inf, -inf, nan], float32Field = 0.1)
          Sink     | (voidList = [void], boolList = [false, true], textMatrix = [["a"], []])
          """)
  void theTextIsWhatCapnpPrints(String type, String source) {
    byte[] message = Capnp.encode(type, source);
    assertThat(text(type, message, Limits.DEFAULT)).isEqualTo(Capnp.decode(type, message));
  }

  /** Data is in hexadecimal here and escaped there, so the texts are compared through capnp. */
  @Test
  void capnpReadsTheTextBackAsTheSameMessage() {
    String text = text("Sink", Capnp.encodeScattered("Sink", Capnp.FULL), Limits.DEFAULT);
    assertThat(text).contains("dataField = 0x\"00ff\"");
    assertThat(Capnp.normalize("Sink", text)).isEqualTo(Capnp.normalize("Sink", Capnp.FULL));
  }

  @Test
  void textCannotSteerATerminal() {
    String source =
        "(key = \"\\x1b[2J\\x00\\x7f\\xc2\\x9b\\xe2\\x80\\xae\\xe2\\x80\\xa8\", level = low)";
    assertThat(text("Sink.Entry", Capnp.encode("Sink.Entry", source), Limits.DEFAULT))
        .isEqualTo(source);
  }

  @Test
  void whatIsLeftOutIsMarked() {
    byte[] entry = Capnp.encode("Sink.Entry", "(key = \"a\\xc3\\xa9z\", value = 0x\"010203\")");
    assertThat(text("Sink.Entry", entry, new Limits(9, 9, 9, 2)))
        .isEqualTo("(key = \"a\"<3 more bytes>, value = 0x\"0102\"<1 more bytes>, level = low)");
    assertThat(text("Sink.Entry", entry, new Limits(1, 9, 9, 9)))
        .isEqualTo("(key = \"aéz\", <more>)");

    byte[] sink = Capnp.encode("Sink", "(intMatrix = [[1], [2], [3]])");
    assertThat(text("Sink", sink, new Limits(99, 2, 1, 9)))
        .endsWith("intMatrix = [<more>, <2 more>])");
  }

  @Test
  void aFieldOfTheWrongTypeSpoilsOnlyItself() {
    MessageBuilder message = new MessageBuilder();
    Grant.Builder grant = message.initRoot(Grant.factory);
    grant.setName("n");
    grant.setStore(3);
    byte[] bytes = Messages.toBytes(message);
    assertThat(text("Grant", bytes, Limits.DEFAULT))
        .isEqualTo("(name = \"n\", store = <capability 3>)");
    assertThat(text("Sink.Entry", bytes, Limits.DEFAULT))
        .matches("\\(key = \"n\", value = <malformed: .*>, level = low\\)");
  }

  @Test
  void theCatalogNamesMethodsAcrossSchemas() {
    Catalog catalog = new Catalog(List.of(AbiSchemas.load(), schemas));
    assertThat(catalog.methodName(Console.ID, Console.WRITE_LINE)).isEqualTo("Console.writeLine");
    assertThat(catalog.methodName(Store.ID, Store.OPEN_CHILD)).isEqualTo("Store.openChild");
    assertThat(catalog.methodName(Store.ID, 4)).isEqualTo("Store.@4");
    assertThat(catalog.methodName(7, 0)).isEqualTo("0x0000000000000007.@0");
  }

  @Test
  void theCatalogDecodesACall() {
    Catalog.Entry put = new Catalog(List.of(schemas)).method(Store.ID, Store.PUT).orElseThrow();
    MessageBuilder message = new MessageBuilder();
    Store.PutParams.Builder params = message.initRoot(Store.PutParams.factory);
    params.setKey("a");
    params.setValue(new byte[] {0, -1});
    assertThat(put.decodeParams(ByteBuffer.wrap(Messages.toBytes(message))).text())
        .isEqualTo("(key = \"a\", value = 0x\"00ff\")");
    assertThat(put.decodeResults(ByteBuffer.allocate(3))).isInstanceOf(Value.Malformed.class);
  }
}
