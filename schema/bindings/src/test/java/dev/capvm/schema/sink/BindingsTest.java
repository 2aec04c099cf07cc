package dev.capvm.schema.sink;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.schema.wire.Messages;
import java.util.Arrays;
import org.capnproto.Data;
import org.capnproto.DecodeException;
import org.capnproto.FromPointerReader;
import org.capnproto.MessageBuilder;
import org.capnproto.PrimitiveList;
import org.capnproto.Text;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BindingsTest {
  private static <T> T read(byte[] message, FromPointerReader<T> factory) {
    return Messages.read(message, 0, message.length).getRoot(factory);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void readersSeeWhatCapnpEncoded(boolean scattered) {
    byte[] message =
        scattered ? Capnp.encodeScattered("Sink", Capnp.FULL) : Capnp.encode("Sink", Capnp.FULL);
    assertThat(Capnp.segmentCount(message) > 1).isEqualTo(scattered);
    Sink.Reader sink = read(message, Sink.factory);

    assertThat(sink.getBoolField()).isTrue();
    assertThat(sink.getInt8Field()).isEqualTo(Byte.MIN_VALUE);
    assertThat(sink.getInt16Field()).isEqualTo((short) -300);
    assertThat(sink.getInt32Field()).isEqualTo(-70000);
    assertThat(sink.getInt64Field()).isEqualTo(-5000000000L);
    assertThat(sink.getUint8Field()).isEqualTo((byte) -1);
    assertThat(sink.getUint16Field()).isEqualTo((short) -1);
    assertThat(sink.getUint32Field()).isEqualTo(-1);
    assertThat(sink.getUint64Field()).isEqualTo(-1L);
    assertThat(sink.getFloat32Field()).isEqualTo(1.5f);
    assertThat(sink.getFloat64Field()).isEqualTo(-0.1);
    assertThat(sink.getTextField().toString()).isEqualTo("héllo");
    assertThat(sink.getDataField().toArray()).containsExactly(0, -1);
    assertThat(sink.getEnumField()).isEqualTo(Color.DEEP_BLUE);
    assertThat(sink.getStructField().getY()).isEqualTo(-2);
    assertThat(sink.getChild().getTextField().toString()).isEqualTo("inner");
    assertThat(sink.getChild().hasChild()).isFalse();

    assertThat(sink.getVoidList().size()).isEqualTo(2);
    assertThat(sink.getBoolList().get(2)).isTrue();
    assertThat(sink.getUint16List().get(0)).isEqualTo((short) -2);
    assertThat(sink.getFloat64List().get(0)).isEqualTo(1e30);
    assertThat(sink.getTextList()).extracting(Object::toString).containsExactly("a", "");
    assertThat(sink.getDataList().get(0).toArray()).containsExactly(1);
    assertThat(sink.getEnumList().get(0)).isEqualTo(Color.GREEN);
    assertThat(sink.getStructList().get(0).getLevel()).isEqualTo(Sink.Entry.Level.VERY_HIGH);
    assertThat(sink.getIntMatrix().get(0).get(1)).isEqualTo(2);
    assertThat(sink.getTextMatrix().get(0).get(0).toString()).isEqualTo("m");
    assertThat(sink.getPointMatrix().get(0).get(1).getX()).isEqualTo(5);

    Shape.Reader shape = sink.getShape();
    assertThat(shape.which()).isEqualTo(Shape.Which.RECTANGLE);
    assertThat(shape.getRectangle().getHeight()).isEqualTo(7);
    assertThat(shape.getFill().getSolid()).isEqualTo(Color.GREEN);
    assertThat(shape.getPosition().getLayer().getDepth()).isEqualTo((byte) 10);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 1024})
  void capnpDecodesWhatBuildersWrote(int firstSegmentWords) {
    MessageBuilder message = new MessageBuilder(firstSegmentWords);
    Sink.Builder sink = message.initRoot(Sink.factory);
    setFields(sink);
    setLists(sink);
    Shape.Builder shape = sink.initShape();
    shape.initRectangle().setWidth(8);
    shape.getRectangle().setCaption("c");
    shape.getFill().setSolid(Color.GREEN);
    shape.getPosition().setX((short) -9);
    shape.getPosition().getLayer().setDepth((byte) 10);

    byte[] bytes = Messages.toBytes(message);
    assertThat(Capnp.segmentCount(bytes) > 1).isEqualTo(firstSegmentWords == 1);
    assertThat(Capnp.decode("Sink", bytes)).isEqualTo(Capnp.normalize("Sink", Capnp.FULL));
  }

  private static void setFields(Sink.Builder sink) {
    sink.setBoolField(true);
    sink.setInt8Field(Byte.MIN_VALUE);
    sink.setInt16Field((short) -300);
    sink.setInt32Field(-70000);
    sink.setInt64Field(-5000000000L);
    sink.setUint8Field((byte) -1);
    sink.setUint16Field((short) -1);
    sink.setUint32Field(-1);
    sink.setUint64Field(-1);
    sink.setFloat32Field(1.5f);
    sink.setFloat64Field(-0.1);
    sink.setTextField("héllo");
    sink.setDataField(new byte[] {0, -1});
    sink.setEnumField(Color.DEEP_BLUE);
    sink.setStructField(SinkConstants.ORIGIN);
    sink.initChild().setTextField("inner");
  }

  private static void setLists(Sink.Builder sink) {
    sink.initVoidList(2);
    sink.initBoolList(3).set(0, true);
    sink.getBoolList().set(2, true);
    sink.initInt8List(1).set(0, (byte) -1);
    sink.initInt16List(1).set(0, (short) -2);
    sink.initInt32List(1).set(0, -3);
    sink.initInt64List(1).set(0, -4);
    sink.initUint8List(1).set(0, (byte) -2);
    sink.initUint16List(1).set(0, (short) -2);
    sink.initUint32List(1).set(0, -2);
    sink.initUint64List(1).set(0, -2);
    sink.initFloat32List(1).set(0, Float.POSITIVE_INFINITY);
    sink.initFloat64List(1).set(0, 1e30);
    sink.initTextList(2).set(0, new Text.Reader("a"));
    sink.initDataList(1).set(0, new Data.Reader(new byte[] {1}));
    sink.initEnumList(2).set(0, Color.GREEN);
    Sink.Entry.Builder entry = sink.initStructList(2).get(0);
    entry.setKey("k");
    entry.setValue(new byte[] {2});
    entry.setLevel(Sink.Entry.Level.VERY_HIGH);
    PrimitiveList.Int.Builder row = sink.initIntMatrix(2).init(0, 2);
    row.set(0, 1);
    row.set(1, 2);
    sink.initTextMatrix(1).init(0, 1).set(0, new Text.Reader("m"));
    int coordinate = 3;
    for (Point.Builder point : sink.initPointMatrix(1).init(0, 2)) {
      point.setX(coordinate++);
      point.setY(coordinate++);
    }
  }

  @Test
  void aCopyIsWholeAndCanBeChanged() {
    MessageBuilder message = new MessageBuilder(1);
    Sink.Builder copy = message.initRoot(Sink.factory);
    copy.getChild().initChild();
    copy.copyFrom(read(Capnp.encodeScattered("Sink", Capnp.FULL), Sink.factory));
    copy.getPointMatrix().get(0).get(1).setX(55);
    assertThat(Capnp.decode("Sink", Messages.toBytes(message)))
        .isEqualTo(Capnp.normalize("Sink", Capnp.FULL.replace("x = 5,", "x = 55,")));
  }

  @Test
  void anEmptyMessageReadsAsTheDefaults() {
    Defaults.Reader defaults = read(Messages.toBytes(new MessageBuilder()), Defaults.factory);
    assertThat(defaults.getBoolField()).isTrue();
    assertThat(defaults.getInt8Field()).isEqualTo((byte) -123);
    assertThat(defaults.getInt16Field()).isEqualTo((short) -12345);
    assertThat(defaults.getInt64Field()).isEqualTo(-123456789012345L);
    assertThat(Integer.toUnsignedLong(defaults.getUint32Field())).isEqualTo(3456789012L);
    assertThat(defaults.getFloat32Field()).isEqualTo(1234.5f);
    assertThat(defaults.getFloat64Field()).isEqualTo(-0.125);
    assertThat(defaults.getEnumField()).isEqualTo(Color.GREEN);
    assertThat(defaults.hasTextField()).isFalse();
    assertThat(defaults.getTextField().toString()).isEqualTo("foo");
    assertThat(defaults.getDataField().toArray()).containsExactly('b', 'a', 'r');
    assertThat(defaults.getStructField().getKey().toString()).isEqualTo("k");
    assertThat(defaults.getInt32List().get(1)).isEqualTo(-2);
    assertThat(defaults.getTextList().get(1).toString()).isEqualTo("bc");
    assertThat(defaults.getPointList().get(1).getY()).isEqualTo(4);
  }

  @Test
  void aBuilderStoresAgainstDefaultsAndChangesOnlyItsOwnCopy() {
    MessageBuilder message = new MessageBuilder(1);
    Defaults.Builder defaults = message.initRoot(Defaults.factory);
    defaults.setBoolField(false);
    defaults.setUint16Field((short) 1);
    defaults.setFloat64Field(2);
    defaults.setEnumField(Color.RED);
    defaults.getTextField().asByteBuffer().put((byte) 'z');
    defaults.getPointList().get(0).setX(9);
    String expected =
        """
        (boolField = false, uint16Field = 1, float64Field = 2, enumField = red, textField = "zoo",
         pointList = [(x = 9, y = 2), (x = 3, y = 4)])
        """;
    assertThat(Capnp.decode("Defaults", Messages.toBytes(message)))
        .isEqualTo(Capnp.normalize("Defaults", expected));
    assertThat(new MessageBuilder().initRoot(Defaults.factory).getTextField().toString())
        .isEqualTo("foo");
  }

  @Test
  void aBuildersUnsetListIsEmpty() {
    Sink.Builder sink = new MessageBuilder().initRoot(Sink.factory);
    assertThat(sink.getStructList().size()).isZero();
    assertThat(sink.getInt32List().size()).isZero();
  }

  @Test
  void constantsHaveTheirSchemaValues() {
    assertThat(SinkConstants.ANSWER).isEqualTo(42);
    assertThat(SinkConstants.LOWEST).isEqualTo(Long.MIN_VALUE);
    assertThat(SinkConstants.HIGHEST).isEqualTo(-1L);
    assertThat(SinkConstants.SMALL_NEGATIVE).isEqualTo((byte) -3);
    assertThat(SinkConstants.ENABLED).isTrue();
    assertThat(SinkConstants.RATIO).isEqualTo(0.25);
    assertThat(SinkConstants.ENDLESS).isInfinite();
    assertThat(SinkConstants.GREETING.toString()).isEqualTo("héllo \"you\"\n\\u0041");
    assertThat(SinkConstants.MAGIC.toArray()).containsExactly(0, -1, 127);
    assertThat(SinkConstants.FAVORITE).isEqualTo(Color.DEEP_BLUE);
    assertThat(SinkConstants.PRIMES.get(2)).isEqualTo((short) 5);
    assertThat(Sink.MAX_ENTRIES).isEqualTo((short) 1000);
  }

  @Test
  void aUnionHoldsOnlyItsLastMember() {
    Shape.Builder shape = new MessageBuilder().initRoot(Shape.factory);
    shape.setLabel("stale");
    shape.setRadius(-0.1);
    assertThat(shape.hasLabel()).isFalse();
    assertThatThrownBy(shape::getLabel).isInstanceOf(IllegalStateException.class);
    assertThatThrownBy(shape.asReader()::getLabel).isInstanceOf(DecodeException.class);

    Shape.Rectangle.Builder rectangle = shape.initRectangle();
    assertThat(rectangle.getWidth()).isZero();
    assertThat(rectangle.getHeight()).isEqualTo(7);
    assertThat(rectangle.hasCaption()).isFalse();
    shape.setNothing();
    assertThat(shape.asReader().which()).isEqualTo(Shape.Which.NOTHING);
  }

  @Test
  void numbersBeyondTheSchemaAreNotInSchema() {
    assertThat(Color.of(3)).isEqualTo(Color._NOT_IN_SCHEMA);
    assertThat(Shape.Which.of((short) 0x8000)).isEqualTo(Shape.Which._NOT_IN_SCHEMA);
  }

  @Test
  void aCapabilityIsAnIndexThatSurvivesCopying() {
    Grant.Builder original = new MessageBuilder().initRoot(Grant.factory);
    original.setAnything(0);
    original.setStore(5);
    MessageBuilder message = new MessageBuilder();
    Grant.Builder copy = message.initRoot(Grant.factory);
    copy.copyFrom(original.asReader());
    assertThat(copy.getAnything()).isZero();
    copy.setAnything(-1);

    byte[] bytes = Messages.toBytes(message);
    Grant.Reader grant = read(bytes, Grant.factory);
    assertThat(grant.getAnything()).isEqualTo(-1);
    assertThat(grant.getStore()).isEqualTo(5);
    // capnp decode cannot follow a capability, so this is the encoding specification's form: kind
    // 3,
    // then the index. It comes after the segment table, the root pointer and the name.
    assertThat(Arrays.copyOfRange(bytes, 24, 32)).containsExactly(3, 0, 0, 0, 5, 0, 0, 0);
  }
}
