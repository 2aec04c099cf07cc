package dev.capvm.replay.recording;

import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonWriter;
import dev.capvm.kernel.boot.BootImage;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.Base64;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;

/**
 * A boot image inside a recording: a gzip stream, as a JSON array of base64 strings. The strings
 * are short, so that neither we nor a text tool must hold a line as large as the image.
 */
final class EmbeddedImage {
  /** A multiple of three, so that only the last string is padded and all can be joined. */
  private static final int BYTES_PER_STRING = 3 << 10;

  private EmbeddedImage() {}

  static void write(JsonWriter json, byte[] image) throws IOException {
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (OutputStream gzip = new GZIPOutputStream(packed)) {
      gzip.write(image);
    }
    byte[] bytes = packed.toByteArray();
    json.beginArray();
    for (int at = 0; at < bytes.length; at += BYTES_PER_STRING) {
      byte[] part = Arrays.copyOfRange(bytes, at, Math.min(bytes.length, at + BYTES_PER_STRING));
      json.value(Base64.getEncoder().encodeToString(part));
    }
    json.endArray();
  }

  /** Unpacks no more than an image can hold, however well the rest would compress. */
  static byte[] read(JsonReader json) throws IOException {
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    json.beginArray();
    while (json.hasNext()) {
      packed.writeBytes(Base64.getDecoder().decode(json.nextString()));
    }
    json.endArray();
    try (InputStream gzip = new GZIPInputStream(new ByteArrayInputStream(packed.toByteArray()))) {
      return gzip.readNBytes(BootImage.MAX_BYTES + 1);
    }
  }
}
