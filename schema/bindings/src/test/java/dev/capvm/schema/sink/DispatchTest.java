package dev.capvm.schema.sink;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.schema.wire.Incoming;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import org.capnproto.FromPointerBuilder;
import org.capnproto.FromPointerReader;
import org.capnproto.MessageBuilder;
import org.capnproto.MessageReader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DispatchTest {
  private record Call(int method, MessageReader request, MessageBuilder reply)
      implements Incoming<String> {
    Call(int method, MessageBuilder request) {
      this(method, Messages.read(ByteBuffer.wrap(Messages.toBytes(request))), new MessageBuilder());
    }

    @Override
    public <T> T params(FromPointerReader<T> factory) {
      return request.getRoot(factory);
    }

    @Override
    public <T> T results(FromPointerBuilder<T> factory) {
      return reply.initRoot(factory);
    }

    @Override
    public String unimplemented() {
      return "unimplemented";
    }
  }

  private static final class Server implements Store.Server<Call, String> {
    @Override
    public String put(Call call, Store.PutParams.Reader params, Store.PutResults.Builder results) {
      return "put";
    }

    @Override
    public String get(Call call, Store.GetParams.Reader params, Store.GetResults.Builder results) {
      results.setFound(true);
      return "get " + params.getKey() + " " + params.getLimit();
    }

    @Override
    public String openChild(
        Call call, Store.OpenChildParams.Reader params, Store.OpenChildResults.Builder results) {
      return "openChild";
    }

    @Override
    public String move(Call call, Point.Reader params, Shape.Builder results) {
      return "move";
    }
  }

  @ParameterizedTest
  @CsvSource({"0, put", "2, openChild", "3, move", "4, unimplemented", "-1, unimplemented"})
  void anOrdinalSelectsItsMethod(int ordinal, String answer) {
    assertThat(Store.dispatch(new Server(), new Call(ordinal, new MessageBuilder())))
        .isEqualTo(answer);
  }

  @Test
  void aMethodReadsTheParametersAndFillsTheResults() {
    MessageBuilder request = new MessageBuilder();
    request.initRoot(Store.GetParams.factory).setKey("a");
    Call call = new Call(Store.GET, request);
    assertThat(Store.dispatch(new Server(), call)).isEqualTo("get a 100");
    assertThat(call.reply().getRoot(Store.GetResults.factory).getFound()).isTrue();
  }
}
