package dev.capvm.common.file;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.file.Path;

/** Reads text however an editor saved it: UTF-8, 16 or 32, with any mark and line ending. */
public final class TextFile {
  private TextFile() {}

  /** The file's text, with no byte-order mark and every line ending in a plain newline. */
  public static String read(Path file, long limit) throws RefusedException {
    byte[] bytes = InputFile.read(file, limit);
    Charset charset = detect(bytes);
    CharBuffer decoded = CharBuffer.allocate(bytes.length);
    boolean broken = charset.newDecoder().decode(ByteBuffer.wrap(bytes), decoded, true).isError();
    String text = decoded.flip().toString().replace("\r\n", "\n").replace('\r', '\n');
    if (text.startsWith("\ufeff")) {
      text = text.substring(1);
    }
    if (text.indexOf('\0') >= 0) {
      throw new RefusedException(file, "holds binary data, not text", "is it the right file?");
    }
    if (broken) {
      long line = 1 + text.chars().filter(c -> c == '\n').count();
      int column = text.length() - text.lastIndexOf('\n');
      throw new RefusedException(
          file + ":" + line + ":" + column,
          "this is not valid " + charset,
          "save the file as UTF-8");
    }
    return text;
  }

  /** Our formats start with a mark or with ASCII, so the first zero bytes give the encoding. */
  private static Charset detect(byte[] bytes) {
    if (bytes.length < 4) {
      return UTF_8;
    } else if (bytes[0] == 0 && bytes[1] == 0) {
      return Charset.forName("UTF-32BE");
    } else if (bytes[2] == 0 && bytes[3] == 0) {
      return Charset.forName("UTF-32LE");
    } else if (bytes[0] == 0 || (bytes[0] == (byte) 0xFE && bytes[1] == (byte) 0xFF)) {
      return UTF_16BE;
    } else if (bytes[1] == 0 || (bytes[0] == (byte) 0xFF && bytes[1] == (byte) 0xFE)) {
      return UTF_16LE;
    }
    return UTF_8;
  }
}
