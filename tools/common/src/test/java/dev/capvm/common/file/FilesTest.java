package dev.capvm.common.file;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FilesTest {
  @TempDir Path folder;

  @Test
  void outputThatIsNotCommittedLeavesTheOldFile() throws IOException {
    Path file = Files.writeString(folder.resolve("old"), "old");
    try (AtomicFile output = new AtomicFile(file)) {
      output.write(0, ByteBuffer.allocate(100));
    }
    assertThat(file).hasContent("old");
    assertThat(folder.toFile().list()).containsExactly("old");
  }

  @Test
  void outputGoesThroughALinkAndLeavesTheLink() throws Exception {
    Path file = Files.writeString(folder.resolve("file"), "old");
    Path link = Files.createSymbolicLink(folder.resolve("link"), file);
    OutputFile.write(link, OutputFile.Access.DATA, "new".getBytes(UTF_8));
    assertThat(file).hasContent("new");
    assertThat(link).isSymbolicLink();
  }

  @Test
  void anInputIsRecognizedUnderAnotherName() throws Exception {
    Path input = Files.writeString(folder.resolve("input"), "");
    Path alias = Files.createLink(folder.resolve("alias"), input);
    CommandFiles.begin();
    try {
      CommandFiles.noteInput(input);
      assertThatThrownBy(() -> OutputFile.write(alias, OutputFile.Access.DATA, new byte[0]))
          .hasMessageContaining("is also an input");
    } finally {
      CommandFiles.end();
    }
  }

  @Test
  void inputIsReadUpToItsLimitAndRefusedPastIt() throws Exception {
    Path file = Files.write(folder.resolve("file"), new byte[1025]);
    assertThat(InputFile.read(file, 1025)).hasSize(1025);
    assertThatThrownBy(() -> InputFile.read(file, 1024))
        .hasMessageContaining("larger than the limit of 1 KiB");
  }

  @Test
  void missingInputGetsTheNameOfItsNearestNeighbour() throws IOException {
    Files.createFile(folder.resolve("system.toml"));
    assertThatThrownBy(() -> InputFile.head(folder.resolve("sytsem.toml"), 1))
        .hasMessageEndingWith("did you mean \"system.toml\"?");
  }
}
