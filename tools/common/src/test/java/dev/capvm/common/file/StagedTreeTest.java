package dev.capvm.common.file;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class StagedTreeTest {
  @TempDir Path folder;

  private static void addFile(StagedTree tree, String name, int mode) throws IOException {
    try (OutputStream out = tree.addFile(name, mode)) {
      out.write("new".getBytes(UTF_8));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"/..", "/../escaped", "/a/../../../escaped", "/./a", "x"})
  void aNameWithDotsIsRefused(String name) throws IOException {
    try (StagedTree tree = new StagedTree(folder.resolve("out"))) {
      tree.addFolder("");
      assertThatThrownBy(() -> addFile(tree, name, 0644)).hasMessageContaining("leads outside");
    }
    assertThat(folder).isEmptyDirectory();
  }

  @ParameterizedTest
  @CsvSource({
    "../file, true",
    "../self/self/file, true",
    "., true",
    "../.., false",
    "../../out/file, false",
    "../self/.., false",
    "../old, false",
    "../self/old, false",
    "/etc, false",
    "link, false"
  })
  void aLinkIsKeptOnlyIfItLeadsToSomethingSavedWithIt(String target, boolean isKept)
      throws IOException {
    Path out = Files.createDirectory(folder.resolve("out"));
    Files.createSymbolicLink(out.resolve("old"), folder);
    try (StagedTree tree = new StagedTree(out)) {
      tree.addFolder("");
      tree.addFolder("/sub");
      addFile(tree, "/file", 0644);
      tree.addLink("/self", ".");
      tree.addLink("/sub/link", target);

      assertThat(tree.commit()).isEqualTo(isKept ? List.of() : List.of("sub/link"));
    }
    assertThat(Files.isSymbolicLink(out.resolve("sub/link"))).isEqualTo(isKept);
  }

  @Test
  void aLinkInTheDestinationIsNeverFollowedAndAClashChangesNothing() throws IOException {
    Path out = Files.createDirectory(folder.resolve("out"));
    Path outside = Files.createDirectory(folder.resolve("outside"));
    Files.createSymbolicLink(out.resolve("z"), outside);
    try (StagedTree tree = new StagedTree(out)) {
      tree.addFolder("");
      addFile(tree, "/a", 0644);
      tree.addFolder("/z");
      addFile(tree, "/z/file", 0644);

      assertThatThrownBy(tree::commit).hasMessageContaining("z is not a folder");
    }
    assertThat(out.toFile().list()).containsExactly("z");
    assertThat(outside).isEmptyDirectory();
  }

  @Test
  void aFileReplacesALinkAndNotItsTargetAndNeverGetsSetuid() throws IOException {
    Path out = Files.createDirectory(folder.resolve("out"));
    Path outside = Files.writeString(folder.resolve("outside"), "old");
    Files.createSymbolicLink(out.resolve("file"), outside);
    try (StagedTree tree = new StagedTree(out)) {
      tree.addFolder("");
      addFile(tree, "/file", 04700);
      tree.commit();
    }
    assertThat(outside).hasContent("old");
    assertThat(out.resolve("file")).hasContent("new");
    assertThat((int) Files.getAttribute(out.resolve("file"), "unix:mode") & 07777).isEqualTo(0700);
  }
}
