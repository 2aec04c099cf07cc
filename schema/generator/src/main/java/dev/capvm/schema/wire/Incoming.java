package dev.capvm.schema.wire;

import org.capnproto.FromPointerBuilder;
import org.capnproto.FromPointerReader;

/**
 * A call that has reached a server, as a generated {@code dispatch} method sees it.
 *
 * @param <R> what handling a call yields
 */
public interface Incoming<R> {
  /** The ordinal of the method that was called. */
  int method();

  /** Reads the root of the parameter message. */
  <T> T params(FromPointerReader<T> factory);

  /** Starts the result message and returns its root. */
  <T> T results(FromPointerBuilder<T> factory);

  /** The answer to a method that the interface does not have. */
  R unimplemented();
}
