package dev.capvm.kernel.security;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.Signature;
import java.security.spec.X509EncodedKeySpec;
import java.util.Arrays;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * The trailer of a signed file: the signer's public key (32 bytes), a version (4), the magic
 * "CAPVMSIG", and an Ed25519 signature (64) of every byte before it. ELF tools ignore what follows
 * the data that the headers name, so a signed program is still a valid ELF file.
 */
public final class FileSignature {
  static final int KEY_BYTES = 32;

  private static final int VERSION = 1;
  private static final long MAGIC = 0x4749534d56504143L;
  private static final int SIGNATURE_BYTES = 64;
  private static final int TRAILER_BYTES = KEY_BYTES + Integer.BYTES + Long.BYTES + SIGNATURE_BYTES;

  /** What precedes the raw key in an X.509 encoding (RFC 8410). */
  private static final String X509_PREFIX = "302a300506032b6570032100";

  private FileSignature() {}

  /** Returns the file with a trailer signed by {@code keys}, in place of any that it had. */
  public static byte[] sign(byte[] file, KeyPair keys) {
    int length = signerOf(file) == null ? file.length : file.length - TRAILER_BYTES;
    ByteBuffer signed = ByteBuffer.allocate(length + TRAILER_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    signed.put(file, 0, length).put(rawKey(keys.getPublic())).putInt(VERSION).putLong(MAGIC);
    try {
      Signature signer = Signature.getInstance("Ed25519");
      signer.initSign(keys.getPrivate());
      signer.update(signed.array(), 0, signed.position());
      return signed.put(signer.sign()).array();
    } catch (GeneralSecurityException e) {
      throw new IllegalArgumentException("not an Ed25519 key pair", e);
    }
  }

  /** The 32 bytes of an Ed25519 public key. */
  public static byte[] rawKey(PublicKey key) {
    byte[] encoded = key.getEncoded();
    return Arrays.copyOfRange(encoded, encoded.length - KEY_BYTES, encoded.length);
  }

  /** The key, in hex, that the file claims to be signed by, or null if it has no trailer. */
  static @Nullable String signerOf(byte[] file) {
    int start = file.length - TRAILER_BYTES;
    ByteBuffer bytes = ByteBuffer.wrap(file).order(ByteOrder.LITTLE_ENDIAN);
    if (start < 0
        || bytes.getInt(start + KEY_BYTES) != VERSION
        || bytes.getLong(start + KEY_BYTES + Integer.BYTES) != MAGIC) {
      return null;
    }
    return HexFormat.of().formatHex(file, start, start + KEY_BYTES);
  }

  /** Whether the file's trailer is a valid signature by {@code key}. */
  static boolean verifies(byte[] file, String key) {
    int covered = file.length - SIGNATURE_BYTES;
    try {
      var encoded = new X509EncodedKeySpec(HexFormat.of().parseHex(X509_PREFIX + key));
      Signature verifier = Signature.getInstance("Ed25519");
      verifier.initVerify(KeyFactory.getInstance("Ed25519").generatePublic(encoded));
      verifier.update(file, 0, covered);
      return verifier.verify(file, covered, SIGNATURE_BYTES);
    } catch (GeneralSecurityException malformedKeyOrSignature) {
      return false;
    }
  }
}
