package dev.capvm.manifest.keys;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.file.TextFile;
import dev.capvm.kernel.security.FileSignature;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PublicKey;
import java.security.Signature;
import java.security.interfaces.EdECPrivateKey;
import java.security.spec.EdECPrivateKeySpec;
import java.security.spec.NamedParameterSpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.HexFormat;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads and writes key files. Each is a line {@code capvm public key 1} or {@code capvm private key
 * 1}, then a line {@code ed25519 HEX}. A private file's digits are the seed, then the public key.
 */
public final class KeyFiles {
  private static final int VERSION = 1;
  private static final int MAX_BYTES = 4096;
  private static final int KEY_DIGITS = 64;
  private static final String ALGORITHM = "Ed25519";
  private static final Pattern HEADER =
      Pattern.compile("\\s*capvm (public|private) key (\\d{1,9})\\s+");
  private static final Pattern BODY = Pattern.compile("ed25519\\s+(\\p{XDigit}+)\\s*");

  /** What X.509 puts before a raw Ed25519 key (RFC 8410). */
  private static final String X509_PREFIX = "302a300506032b6570032100";

  private KeyFiles() {}

  /** Makes a new pair. Both files are written in full before either gets its name. */
  public static void generate(Path privateFile, Path publicFile) throws RefusedException {
    KeyPair pair;
    try {
      pair = KeyPairGenerator.getInstance(ALGORITHM).generateKeyPair();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("every Java 17 has Ed25519", e);
    }
    HexFormat hex = HexFormat.of();
    String seed = hex.formatHex(((EdECPrivateKey) pair.getPrivate()).getBytes().orElseThrow());
    String publicKey = hex.formatHex(FileSignature.rawKey(pair.getPublic()));
    try (OutputFile secret = OutputFile.create(privateFile, OutputFile.Access.SECRET);
        OutputFile open = OutputFile.create(publicFile, OutputFile.Access.DATA)) {
      secret.write(format("private", seed + publicKey));
      open.write(format("public", publicKey));
      secret.commit();
      open.commit();
    }
  }

  /** The 32 bytes of a public key. */
  public static byte[] readPublic(Path file) throws RefusedException {
    String digits = read(file, "public", KEY_DIGITS, ".pub");
    try {
      Signature.getInstance(ALGORITHM)
          .initVerify(publicKey(digits)); // checks that it is on the curve
    } catch (GeneralSecurityException e) {
      throw damaged(file);
    }
    return HexFormat.of().parseHex(digits);
  }

  public static KeyPair readPrivate(Path file) throws RefusedException {
    String digits = read(file, "private", 2 * KEY_DIGITS, ".key");
    byte[] seed = HexFormat.of().parseHex(digits, 0, KEY_DIGITS);
    try {
      KeyPair pair =
          new KeyPair(
              publicKey(digits.substring(KEY_DIGITS)),
              KeyFactory.getInstance(ALGORITHM)
                  .generatePrivate(new EdECPrivateKeySpec(NamedParameterSpec.ED25519, seed)));
      // Halves that do not belong together would make signatures that silently never verify.
      Signature probe = Signature.getInstance(ALGORITHM);
      probe.initSign(pair.getPrivate());
      probe.update((byte) 0);
      byte[] signature = probe.sign();
      probe.initVerify(pair.getPublic());
      probe.update((byte) 0);
      if (!probe.verify(signature)) {
        throw damaged(file);
      }
      return pair;
    } catch (GeneralSecurityException e) {
      throw damaged(file);
    }
  }

  private static byte[] format(String kind, String digits) {
    return ("capvm " + kind + " key " + VERSION + "\ned25519 " + digits + "\n").getBytes(US_ASCII);
  }

  private static String read(Path file, String kind, int digits, String extension)
      throws RefusedException {
    String text = TextFile.read(file, MAX_BYTES);
    Matcher header = HEADER.matcher(text);
    if (!header.lookingAt()) {
      throw new RefusedException(file, "is not a capvm key", "make one with capvm keygen");
    }
    if (Integer.parseInt(header.group(2)) > VERSION) {
      throw new RefusedException(
          file,
          "is a key of version " + header.group(2) + ", and this capvm reads version " + VERSION,
          "upgrade capvm");
    }
    if (!header.group(1).equals(kind)) {
      throw new RefusedException(
          file,
          "is a " + header.group(1) + " key",
          "name the " + kind + " one, which ends in " + extension);
    }
    Matcher body = BODY.matcher(text.substring(header.end()));
    if (!body.matches() || body.group(1).length() != digits) {
      throw damaged(file);
    }
    return body.group(1);
  }

  private static PublicKey publicKey(String digits) throws GeneralSecurityException {
    return KeyFactory.getInstance(ALGORITHM)
        .generatePublic(new X509EncodedKeySpec(HexFormat.of().parseHex(X509_PREFIX + digits)));
  }

  private static RefusedException damaged(Path file) {
    return new RefusedException(
        file, "the key is damaged", "restore it, or make a new one with capvm keygen");
  }
}
