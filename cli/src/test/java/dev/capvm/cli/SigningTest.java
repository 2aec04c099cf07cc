package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.Signature;
import java.security.spec.X509EncodedKeySpec;
import java.util.HexFormat;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The commands {@code keygen} and {@code sign}. */
class SigningTest {
  private static final int SIGNATURE_BYTES = 64;

  @TempDir Path folder;
  private Path key;
  private Path signed;

  @BeforeEach
  void makeAPair() {
    assertThat(capvm("keygen", folder.resolve("me")).status()).isZero();
    key = folder.resolve("me.key");
    signed = folder.resolve("signed");
  }

  @Test
  void pairIsReplacedOnlyByForce() throws IOException {
    String first = Files.readString(key);
    assertThat(capvm("keygen", folder.resolve("me")).err()).contains("me.key: already exists");
    assertThat(key).hasContent(first);
    assertThat(capvm("keygen", "--force", folder.resolve("me")).status()).isZero();
    assertThat(Files.readString(key)).isNotEqualTo(first);
  }

  @Test
  void signatureCoversTheFileAndVerifiesWithThePublicKey() throws Exception {
    assertThat(capvm("sign", "--key", key, Cli.PROBE, "-o", signed).status()).isZero();

    byte[] file = Files.readAllBytes(signed);
    String digits =
        Files.readAllLines(folder.resolve("me.pub")).get(1).substring("ed25519 ".length());
    byte[] x509 = HexFormat.of().parseHex("302a300506032b6570032100" + digits);
    Signature verifier = Signature.getInstance("Ed25519");
    verifier.initVerify(
        KeyFactory.getInstance("Ed25519").generatePublic(new X509EncodedKeySpec(x509)));
    verifier.update(file, 0, file.length - SIGNATURE_BYTES);
    assertThat(verifier.verify(file, file.length - SIGNATURE_BYTES, SIGNATURE_BYTES)).isTrue();
    assertThat(file).startsWith(Files.readAllBytes(Cli.PROBE));
    assertThat(signed).isExecutable();
  }

  @Test
  void signingAgainChangesNothing() throws IOException {
    capvm("sign", "--key", key, Cli.PROBE, "-o", signed);
    byte[] once = Files.readAllBytes(signed);
    assertThat(capvm("sign", "--key", key, signed).status()).isZero();
    assertThat(signed).hasBinaryContent(once);
  }

  @Test
  void onlyAnElfFileIsSignedInPlace() throws IOException {
    Path source = Files.writeString(folder.resolve("main.c"), "int main(void) {}\n");

    assertThat(capvm("sign", "--key", key, source).err()).contains("is not an ELF file");
    assertThat(source).hasContent("int main(void) {}");
    assertThat(capvm("sign", "--key", key, source, "-o", signed).status()).isZero();
  }

  @Test
  void aRefusedKeySignsNothing() {
    assertThat(capvm("sign", "--key", folder.resolve("me.pub"), Cli.PROBE, "-o", signed).err())
        .contains("is a public key");
    assertThat(signed).doesNotExist();
    assertThat(capvm("sign", "--key", key, Cli.PROBE, "-o", signed).err()).startsWith("signed ");
  }
}
