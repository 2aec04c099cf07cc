package dev.capvm.schema.sink;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.schema.dynamic.Decoder;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.capnproto.DecodeException;
import org.capnproto.MessageBuilder;
import org.capnproto.PrimitiveList;
import org.capnproto.Text;
import org.junit.jupiter.api.Test;

class HostileMessageTest {
  private static final int ROUNDS = 20_000;

  /** Replaces bytes, flips bits, and moves whole words, which keeps many pointers plausible. */
  private static byte[] damage(byte[] message, Random random) {
    byte[] damaged = message.clone();
    int words = damaged.length / Long.BYTES;
    for (int i = random.nextInt(3); i >= 0; i--) {
      switch (random.nextInt(3)) {
        case 0 -> damaged[random.nextInt(damaged.length)] = (byte) random.nextInt();
        case 1 -> damaged[4 * random.nextInt(2 * words)] ^= (byte) (1 << random.nextInt(8));
        default ->
            System.arraycopy(
                message, 8 * random.nextInt(words), damaged, 8 * random.nextInt(words), 8);
      }
    }
    return damaged;
  }

  private static List<byte[]> samples() {
    return List.of(Capnp.encode("Sink", Capnp.FULL), Capnp.encodeScattered("Sink", Capnp.FULL));
  }

  private static Sink.Reader read(byte[] message) {
    return Messages.read(ByteBuffer.wrap(message)).getRoot(Sink.factory);
  }

  private static boolean isRefused(Runnable reading) {
    try {
      reading.run();
      return false;
    } catch (RuntimeException e) {
      if (!Messages.isMalformed(e)) {
        throw e;
      }
      return true;
    }
  }

  @Test
  void whateverADamagedMessageThrowsIsCalledMalformed() {
    List<byte[]> samples = samples();
    Random random = new Random(1);
    int refused = 0;
    for (int round = 0; round < ROUNDS; round++) {
      byte[] message = damage(samples.get(round % 2), random);
      refused += isRefused(() -> readEverything(read(message))) ? 1 : 0;
      isRefused(() -> new MessageBuilder().setRoot(Sink.factory, read(message)));
    }
    assertThat(refused).isBetween(ROUNDS / 10, ROUNDS * 9 / 10);
  }

  private static void readEverything(Sink.Reader sink) {
    new MessageBuilder().initRoot(Sink.factory).copyFrom(sink); // Calls every pointer's getter.
    sink.getTextList().forEach(Text.Reader::asByteBuffer);
    sink.getDataList().forEach(data -> assertThat(data.toArray().length).isEqualTo(data.size()));
    for (int i = 0; i < sink.getTextMatrix().size(); i++) {
      sink.getTextMatrix().get(i).forEach(Text.Reader::asByteBuffer);
    }
    for (int i = 0; i < sink.getIntMatrix().size(); i++) {
      PrimitiveList.Int.Reader row = sink.getIntMatrix().get(i);
      IntStream.range(0, row.size()).forEach(row::get);
    }
    IntStream.range(0, sink.getBoolList().size()).forEach(sink.getBoolList()::get);
    IntStream.range(0, sink.getEnumList().size()).forEach(sink.getEnumList()::get);
    IntStream.range(0, sink.getInt64List().size()).forEach(sink.getInt64List()::get);
  }

  @Test
  void theDynamicDecoderGivesOneCleanLineForAnyDamage() throws SchemaException {
    Schemas schemas = Schemas.parse(SchemaCompiler.compile(List.of(Capnp.SCHEMA), List.of()));
    StructDecl sink = (StructDecl) schemas.find("Sink").orElseThrow();
    List<byte[]> samples = samples();
    Random random = new Random(2);
    int malformed = 0;
    for (int round = 0; round < ROUNDS / 2; round++) {
      ByteBuffer message = ByteBuffer.wrap(damage(samples.get(round % 2), random));
      String text = Decoder.decode(schemas, sink, message, Limits.DEFAULT).text();
      assertThat(text.chars().anyMatch(Character::isISOControl)).as(text).isFalse();
      malformed += text.contains("<malformed: ") ? 1 : 0;
    }
    assertThat(malformed).isBetween(ROUNDS / 20, ROUNDS * 9 / 20);
  }

  @Test
  void aStructsDataIsNeverFollowedAsAPointer() {
    // Defaults.textList is its fifth pointer. Here it leads to one struct of a word and a pointer,
    // and that word looks like a pointer to 512 MiB of text.
    long[] words = {
      9L << 32,
      5L << 48,
      0,
      0,
      0,
      0,
      0x17_0000_0001L,
      0x0001_0001_0000_0004L,
      0xffff_fffa_0000_0001L,
      0
    };
    ByteBuffer message = ByteBuffer.allocate(8 * words.length).order(ByteOrder.LITTLE_ENDIAN);
    message.asLongBuffer().put(words);
    Defaults.Reader defaults = Messages.read(message).getRoot(Defaults.factory);
    assertThatThrownBy(defaults::getTextList)
        .isInstanceOf(DecodeException.class)
        .hasMessageContaining("not of the schema's type");
  }
}
