package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.sdk.Project;
import dev.capvm.cli.sdk.Tools;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The template is built and run in {@code PackageTest}. */
class NewTest {
  @TempDir Path folder;

  @Test
  void oneFileInTheWayMeansThatNothingIsWritten() throws IOException {
    Path mine = Files.writeString(folder.resolve("README.md"), "mine");
    Cli run = capvm("new", folder);
    assertThat(run.status()).isEqualTo(125);
    assertThat(run.err()).contains("README.md: already exists");
    assertThat(folder.toFile().list()).containsExactly("README.md");
    assertThat(mine).hasContent("mine");
    assertThat(capvm("new", mine).err()).contains("is not a folder");
  }

  @Test
  void aDanglingLinkIsInTheWayToo() throws IOException {
    Path link = Files.createSymbolicLink(folder.resolve("client.c"), Path.of("elsewhere"));
    assertThat(capvm("new", folder).status()).isEqualTo(125);
    assertThat(folder.resolve("elsewhere")).doesNotExist();
    Files.delete(link);
  }

  @Test
  void aFailureRemovesTheFoldersThatWereMade() {
    Cli run = capvm("new", folder.resolve("a/b/" + "x".repeat(300)));
    assertThat(run.err()).contains("cannot be written");
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void everyProjectHasItsOwnSchemaId() throws IOException {
    assertThat(capvm("new", folder.resolve("a b")).err()).contains("cd '" + folder + "/a b'\n");
    assertThat(capvm("new", folder.resolve("c/d")).status()).isZero();
    assertThat(Files.readString(folder.resolve("a b/greeter.capnp")))
        .isNotEqualTo(Files.readString(folder.resolve("c/d/greeter.capnp")));
  }

  @ParameterizedTest
  @ValueSource(strings = {"a b", "it's", "$HOME `x` \"y\"", "#1 \\#2", "50% (é);"})
  void theMakefileFindsACapvmInAnyFolder(String name) throws Exception {
    Path launcher = Files.createDirectory(folder.resolve(name)).resolve("capvm");
    Files.writeString(launcher, "#!/bin/sh\necho \"got $1\"\n");
    assertThat(launcher.toFile().setExecutable(true)).isTrue();
    Project.create(folder, new Tools("", launcher).capvmCommand());

    Process make = new ProcessBuilder("make", "-s", "run").directory(folder.toFile()).start();
    assertThat(new String(make.getInputStream().readAllBytes(), UTF_8))
        .contains("got schema\ngot cc\ngot cc\ngot run\n");
    assertThat(make.waitFor()).isZero();
    assertThat(new Tools(folder.resolve(name).toString(), launcher).capvmCommand())
        .isEqualTo("capvm");
  }
}
