package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.debugger.engine.ThreadId;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.HexFormat;

/**
 * The encodings within packets. A packet is a string with one character for each byte. Parsing what
 * is malformed throws {@link IllegalArgumentException}.
 */
final class PacketEncoding {
  static final String OK = "OK";
  static final String ERROR = "E01";
  static final String UNSUPPORTED = "";

  /** The longest packet that we take. Replies with data are cut so that they fit too. */
  static final int MAX_PACKET = 0x8000;

  static final int MAX_DATA = MAX_PACKET / 2 - 32;
  private static final char ESCAPE = '}';
  private static final int ESCAPED_BIT = 0x20;

  private PacketEncoding() {}

  static String hex(byte[] bytes) {
    return HexFormat.of().formatHex(bytes);
  }

  static String hex(String text) {
    return hex(text.getBytes(UTF_8));
  }

  static byte[] bytes(String hex) {
    return HexFormat.of().parseHex(hex);
  }

  static String text(String hex) {
    return new String(bytes(hex), UTF_8);
  }

  static long number(String hex) {
    return Long.parseUnsignedLong(hex, 16);
  }

  /** A number that fits an {@code int} and is not negative. */
  static int small(String hex) {
    long value = number(hex);
    if (value < 0 || value > Integer.MAX_VALUE) {
      throw new IllegalArgumentException(hex);
    }
    return (int) value;
  }

  /** Exactly {@code count} fields, of which the last has all the rest. */
  static String[] fields(String text, String separators, int count) {
    String[] fields = text.split("[" + separators + "]", count);
    if (fields.length != count) {
      throw new IllegalArgumentException(text);
    }
    return fields;
  }

  /** The part of {@code all} that "OFFSET,LENGTH" names, as far as it exists and fits a reply. */
  static byte[] part(byte[] all, String offset, String length) {
    int start = Math.min(small(offset), all.length);
    return Arrays.copyOfRange(
        all, start, start + Math.min(all.length - start, Math.min(small(length), MAX_DATA)));
  }

  static String escape(byte[] bytes) {
    StringBuilder out = new StringBuilder();
    for (byte b : bytes) {
      boolean special = "$#*}".indexOf(b) >= 0;
      out.append(special ? String.valueOf(ESCAPE) : "")
          .append((char) ((b & 0xff) ^ (special ? ESCAPED_BIT : 0)));
    }
    return out.toString();
  }

  static byte[] unescape(String data) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    boolean escaped = false;
    for (byte b : data.getBytes(ISO_8859_1)) {
      if (escaped || b != ESCAPE) {
        out.write(escaped ? b ^ ESCAPED_BIT : b);
      }
      escaped = !escaped && b == ESCAPE;
    }
    if (escaped) {
      throw new IllegalArgumentException("an escape at the end");
    }
    return out.toByteArray();
  }

  static String thread(ThreadId id) {
    return "p%x.%x".formatted(id.pid(), id.thread());
  }

  /** Parses "pPID.THREAD" or "THREAD". Zero stands for any, and for all. */
  static ThreadId thread(String text) {
    String[] parts = (text.startsWith("p") ? text.substring(1) : "0." + text).split("\\.", 2);
    return new ThreadId(wildcard(parts[0]), parts.length == 1 ? 0 : wildcard(parts[1]));
  }

  private static int wildcard(String hex) {
    return hex.equals("-1") ? 0 : small(hex);
  }
}
