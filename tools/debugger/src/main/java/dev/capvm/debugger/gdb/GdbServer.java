package dev.capvm.debugger.gdb;

import dev.capvm.debugger.console.Host;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Stop;
import dev.capvm.schema.dynamic.Catalog;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Listens on loopback for one GDB, lets it drive a run, and finishes the run once it has gone. */
public final class GdbServer implements AutoCloseable {
  private final ServerSocket listener;
  private volatile @Nullable Socket client;
  private volatile @Nullable Engine driven;
  private volatile boolean closed;

  /** Port 0 takes any that is free. */
  public GdbServer(int port) throws IOException {
    listener = new ServerSocket(port, 1, InetAddress.getByAddress(new byte[] {127, 0, 0, 1}));
  }

  /** Such as "127.0.0.1:1234". */
  public String address() {
    return listener.getInetAddress().getHostAddress() + ":" + listener.getLocalPort();
  }

  /**
   * Waits for GDB, serves it, and runs on after it has detached or hung up.
   *
   * @return why the run stopped in the end: it is over, it was limitReached, or this was closed
   */
  public List<Stop> run(Engine engine, Catalog catalog, Host.Dumper dumper) throws IOException {
    driven = engine;
    try (Socket socket = listener.accept();
        Connection connection = new Connection(socket, engine)) {
      client = socket;
      listener.close();
      if (!closed && engine.kernel().ending() == null) {
        new Stub(engine, connection, catalog, dumper).serve();
      }
    } catch (IOException e) {
      if (!closed) {
        throw e;
      }
    }
    engine.forgetInterrupt();
    while (!closed) {
      List<Stop> stops = engine.proceed();
      if (!stops.equals(List.of(new Stop.NeedsInput()))) {
        return stops;
      }
    }
    return List.of(new Stop.Interrupted());
  }

  /** Makes {@link #run} return soon. Any thread may call this. */
  @Override
  public void close() {
    closed = true;
    Optional.ofNullable(driven).ifPresent(Engine::interrupt);
    try (Socket socket = client;
        listener) {
      if (socket != null && !socket.isClosed()) {
        socket.shutdownInput();
      }
    } catch (IOException alreadyGone) {
      // There is nothing left to stop.
    }
  }
}
