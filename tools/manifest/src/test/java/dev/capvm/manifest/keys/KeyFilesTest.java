package dev.capvm.manifest.keys;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.security.FileSignature;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KeyFilesTest {

  @TempDir Path folder;
  private Path key;

  @BeforeEach
  void makeAPair() throws RefusedException {
    key = folder.resolve("me.key");
    KeyFiles.generate(key, folder.resolve("me.pub"));
  }

  @Test
  void privateKeyIsForItsOwnerAlone() throws IOException {
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(key)))
        .isEqualTo("rw-------");
  }

  @Test
  void wrongKeyFileIsRefusedWithItsFault() throws IOException {
    String text = Files.readString(key);
    assertThat(refusal(Files.readString(folder.resolve("me.pub")))).contains("is a public key");
    assertThat(refusal(text.replace("key 1", "key 2"))).contains("version 2", "upgrade capvm");
    assertThat(refusal(text.substring(0, 60))).contains("the key is damaged");
    assertThat(refusal(text.replaceFirst("ed25519 \\w{64}", "ed25519 " + "0".repeat(64))))
        .contains("the key is damaged");
  }

  @Test
  void byteOrderMarkAndLineEndingsDoNotMatter() throws Exception {
    Files.writeString(key, "\ufeff" + Files.readString(key).replace("\n", "\r\n"));
    assertThat(FileSignature.rawKey(KeyFiles.readPrivate(key).getPublic()))
        .isEqualTo(KeyFiles.readPublic(folder.resolve("me.pub")));
  }

  private String refusal(String keyText) throws IOException {
    Files.writeString(key, keyText);
    return assertThrows(RefusedException.class, () -> KeyFiles.readPrivate(key)).getMessage();
  }
}
