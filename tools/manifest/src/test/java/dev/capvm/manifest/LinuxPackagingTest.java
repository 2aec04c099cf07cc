package dev.capvm.manifest;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.manifest.files.Abi;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What is packaged for a Linux program, which is built here by the host's gcc and never run. */
class LinuxPackagingTest {
  private static final String MAIN = "int main(void) { return 0; }";

  @TempDir Path folder;

  private Path gcc(String name, String source, String... flags) throws Exception {
    Path output = folder.toRealPath().resolve(name);
    Files.createDirectories(output.getParent());
    Path file = Files.writeString(folder.resolve("source.c"), source);
    List<String> command =
        new ArrayList<>(
            List.of("gcc", "-Wl,--no-as-needed", file.toString(), "-o", output.toString()));
    command.addAll(List.of(flags));
    Process gcc = new ProcessBuilder(command).inheritIO().start();
    assertThat(gcc.waitFor()).isZero();
    return output;
  }

  private static Map<String, PackagedFile> filesOf(Path program, TargetOptions options)
      throws RefusedException {
    return Targets.load(program, options, warning -> {}).files();
  }

  @Test
  void anRpathServesTheLibrariesOfLibrariesAndARunpathDoesNot() throws Exception {
    Path inner = gcc("lib/libinner.so", "int i;", "-shared");
    String search = "-L" + inner.getParent();
    gcc("lib/libouter.so", "int o;", "-shared", search, "-linner");
    String link = "-Wl,-rpath-link," + inner.getParent() + ",-rpath,${ORIGIN}/lib,";
    Path old = gcc("old", MAIN, search, "-louter", link + "--disable-new-dtags");
    Path recent = gcc("recent", MAIN, search, "-louter", link + "--enable-new-dtags");
    TargetOptions withPath =
        TargetOptions.NONE.withVariable("LD_LIBRARY_PATH=" + inner.getParent());

    assertThat(filesOf(old, TargetOptions.NONE)).containsKey(inner.toString());
    assertThat(filesOf(recent, withPath)).containsKey(inner.toString());
    assertThatThrownBy(() -> filesOf(recent, TargetOptions.NONE))
        .hasMessageContaining("needs the library \"libinner.so\" for ");
  }

  @Test
  void nothingButASharedObjectIsPackagedOnAProgramsWord() throws Exception {
    Path secret = gcc("secret", "int s;", "-shared");
    Path needsIt = gcc("needs", MAIN, secret.toString());
    Path interpreted = gcc("interpreted", MAIN, "-Wl,--dynamic-linker," + secret);
    TargetOptions asCopy = TargetOptions.NONE.withFile(new TargetOptions.Copy(needsIt, "/needs"));

    for (byte[] contents : List.of("password".getBytes(UTF_8), Files.readAllBytes(needsIt))) {
      Files.write(secret, contents);

      assertThatThrownBy(() -> filesOf(needsIt, TargetOptions.NONE))
          .hasMessageContaining("needs the library \"" + secret);
      assertThatThrownBy(() -> filesOf(interpreted, TargetOptions.NONE))
          .hasMessageContaining("needs its interpreter \"" + secret);
      assertThat(filesOf(Path.of("/bin/true"), asCopy))
          .containsKey("/needs")
          .doesNotContainKey(secret.toString());
    }
  }

  @Test
  void aProgramWithNoNotesIsJudgedByItsSyscalls() throws Exception {
    String calls =
        "void _start(void) { __asm__(\"mov $%d, %%eax; syscall; mov $231, %%eax; syscall\"); }";

    for (int first : List.of(1, 0xca0)) {
      Path program = gcc("bare", calls.formatted(first), "-static", "-nostdlib");
      assertThat(Abi.of(Files.readAllBytes(program)))
          .isEqualTo(first == 1 ? Abi.LINUX : Abi.NATIVE);
    }
    assertThat(Abi.of(Builtins.require("zlib"))).isEqualTo(Abi.NATIVE);
  }

  @Test
  void damagedHeadersGetARefusalOrAnImageAndNothingWorse() throws Exception {
    byte[] sound = Files.readAllBytes(gcc("program", MAIN));
    Random random = new Random(17);
    int refused = 0;
    for (int i = 0; i < 60; i++) {
      byte[] bytes = sound.clone();
      for (int j = 0; j < 12; j++) {
        bytes[4 + random.nextInt(1400)] = (byte) (random.nextBoolean() ? -1 : random.nextInt());
      }
      try {
        filesOf(Files.write(folder.resolve("damaged"), bytes), TargetOptions.NONE);
      } catch (RefusedException expected) {
        refused++;
      }
    }
    assertThat(refused).isBetween(1, 59);
  }
}
