package dev.capvm.cli.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.service.ConsoleDevice.Terminals;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;

/**
 * The standard streams of a command or a run. They are passed around, so that tests and the Java
 * API can give their own.
 *
 * @param interactive whether a person types the input, so that waiting for it must not stop guests
 */
public record Streams(InputStream in, OutputStream out, OutputStream err, boolean interactive) {
  /** Those of this process, unbuffered. Unlike {@code System.out}, they report failure. */
  public static Streams standard() {
    return new Streams(
        new FileInputStream(FileDescriptor.in),
        new FileOutputStream(FileDescriptor.out),
        new FileOutputStream(FileDescriptor.err),
        isTerminal(0));
  }

  /** Prints a line of capvm's own on standard error. If that fails, there is nobody to tell. */
  public void say(String line) {
    PrintWriter writer = new PrintWriter(err, false, UTF_8);
    writer.print(line + "\n");
    writer.flush();
  }

  /** Prints a line of a command's result on standard output. */
  public void print(String line) throws IOException {
    out.write((line + "\n").getBytes(UTF_8));
  }

  /** Whether a person watches standard error, so that a line on it can be redrawn. */
  public boolean errorIsTerminal() {
    return err instanceof FileOutputStream && isTerminal(2);
  }

  public Terminals terminals() {
    boolean outputIsTerminal = out instanceof FileOutputStream && isTerminal(1);
    return new Terminals(
        in instanceof FileInputStream && interactive, outputIsTerminal, errorIsTerminal());
  }

  /** Whether a write failed because the reader has gone, as in {@code capvm ... | head}. */
  public static boolean isBrokenPipe(IOException failure) {
    // Java gives only the C library's message, in the user's language. So we make one to compare.
    try {
      Pipe pipe = Pipe.open();
      pipe.source().close();
      try (Pipe.SinkChannel sink = pipe.sink()) {
        sink.write(ByteBuffer.allocate(1));
      }
      return false;
    } catch (IOException brokenPipe) {
      return Objects.equals(brokenPipe.getMessage(), failure.getMessage());
    }
  }

  /** {@code System.console()} will not do: it asks about output too, and differs between Javas. */
  private static boolean isTerminal(int descriptor) {
    try {
      String device = Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor)).toString();
      return device.startsWith("/dev/pts/")
          || device.startsWith("/dev/tty")
          || device.equals("/dev/console");
    } catch (IOException e) {
      return false;
    }
  }
}
