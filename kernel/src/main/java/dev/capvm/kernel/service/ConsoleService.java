package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.abi.Transferability;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;

/** The console. Readers are served in turn, between time slices. */
public final class ConsoleService extends Service
    implements Console.Server<Invocation, MethodStatus> {
  private record Reader(ConsoleDevice.Request request, Consumer<byte[]> results) {}

  @NotCopied("it is outside the machine")
  private final ConsoleDevice device;

  private final Map<Invocation, Reader> readers = new LinkedHashMap<>();

  public ConsoleService(ConsoleDevice device) {
    super("console", Console.ID, Transferability.COPY);
    this.device = device;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return Console.dispatch(this, call);
  }

  @Override
  public MethodStatus write(
      Invocation call, Console.WriteParams.Reader params, Console.WriteResults.Builder results) {
    if (params.getStream() == Console.Stream._NOT_IN_SCHEMA) {
      throw Refusal.invalid("unknown stream");
    }
    device.write(params.getStream(), params.getData().toArray());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus writeLine(
      Invocation call,
      Console.WriteLineParams.Reader params,
      Console.WriteLineResults.Builder results) {
    ByteBuffer text = params.getText().asByteBuffer();
    byte[] line = ByteBuffer.allocate(text.remaining() + 1).put(text).put((byte) '\n').array();
    device.write(Console.Stream.OUTPUT, line);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus read(
      Invocation call, Console.ReadParams.Reader params, Console.ReadResults.Builder results) {
    return await(call, params.getMaxBytes(), true, results::setData);
  }

  @Override
  public MethodStatus readAll(
      Invocation call,
      Console.ReadAllParams.Reader params,
      Console.ReadAllResults.Builder results) {
    return await(call, params.getMaxBytes(), false, results::setData);
  }

  private MethodStatus await(
      Invocation call, int wanted, boolean oneLine, Consumer<byte[]> results) {
    int maxBytes = call.room(wanted);
    if (maxBytes == 0) {
      throw Refusal.invalid("maxBytes is zero");
    }
    MethodStatus pending = call.defer("console input", () -> readers.remove(call));
    readers.put(call, new Reader(new ConsoleDevice.Request(maxBytes, oneLine), results));
    return pending;
  }

  @Override
  public MethodStatus terminals(
      Invocation call,
      Console.TerminalsParams.Reader params,
      Console.TerminalsResults.Builder results) {
    ConsoleDevice.Terminals terminals = device.terminals();
    results.setInput(terminals.input());
    results.setOutput(terminals.output());
    results.setError(terminals.error());
    return MethodStatus.DONE;
  }

  public boolean hasReaders() {
    return !readers.isEmpty();
  }

  /** Asks the device on behalf of the first reader, and says whether that reader is done. */
  public boolean poll(long now, long idleNanoseconds) {
    Map.Entry<Invocation, Reader> first = readers.entrySet().iterator().next();
    if (!first.getKey().canStillFinish()) {
      return true;
    }
    byte[] input = device.read(first.getValue().request, now, idleNanoseconds);
    if (input != null) {
      first.getValue().results.accept(input);
      first.getKey().finish();
    }
    return input != null;
  }
}
