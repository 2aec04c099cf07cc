package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SchemaTest {
  private static final String POINT = "@0xb1d1c0ffee000001;\nstruct Point { x @0 :Int32; }\n";

  @TempDir Path folder;

  @Test
  void headersThatImportTheSdksSchemasAndEachOtherCompileAndRun() throws Exception {
    Path point = write("point.capnp", POINT);
    Path canvas =
        write(
            "canvas.capnp",
            """
            @0xb1d1c0ffee000002;
            using import "point.capnp".Point;
            using import "/capvm/memory.capnp".MemoryObject;
            using import "/capvm/files.capnp".Directory;
            const depth :UInt8 = 24;
            interface Canvas { draw @0 (at :Point, pixels :MemoryObject, fonts :Directory); }
            """);
    assertThat(capvm("schema", canvas, point, "-o", folder.resolve("new/out")))
        .isEqualTo(new Cli(0, "", ""));

    write("main.c", "#include \"new/out/canvas.capnp.h\"\nint main(void) { return DEPTH; }\n");
    String cc = Cli.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    Process compiler =
        new ProcessBuilder(cc, "-Wall", "-Werror", "main.c")
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    assertThat(compiler.getInputStream()).hasContent("");
    assertThat(compiler.waitFor()).isZero();
    assertThat(capvm("run", folder.resolve("a.out")).status()).isEqualTo(24);
  }

  @Test
  void aHeaderGoesBesideItsSchemaByDefault() throws IOException {
    assertThat(capvm("schema", write("my point.capnp", POINT)).status()).isZero();
    assertThat(folder.resolve("my point.capnp.h")).content().contains("Point_get_x");
  }

  @Test
  void anErrorInOneSchemaNamesItsLineAndChangesNoHeader() throws IOException {
    Path old = write("point.capnp.h", "old");
    Path bad = write("bad.capnp", "@0xb1d1c0ffee000003;\nstruct Bad { x @0 :Nope; }\n");
    Cli run = capvm("schema", write("point.capnp", POINT), bad);
    assertThat(run.status()).isEqualTo(125);
    assertThat(run.err()).contains("bad.capnp:2:", "Nope");
    assertThat(old).hasContent("old");
  }

  @Test
  void oneHeaderThatCannotBeWrittenKeepsTheOthersAsTheyWere() throws IOException {
    Path old = write("point.capnp.h", "old");
    Files.createDirectory(folder.resolve("z.capnp.h"));
    Cli run =
        capvm("schema", write("point.capnp", POINT), write("z.capnp", "@0xb1d1c0ffee000004;"));
    assertThat(run.err()).contains("z.capnp.h: is a folder");
    assertThat(old).hasContent("old");
    assertThat(folder).isDirectoryNotContaining("glob:**.tmp");
  }

  @Test
  void wrongFilesAreExplained() throws IOException {
    Path point = write("point.capnp", POINT);
    assertThat(capvm("schema", folder.resolve("piont.capnp")).err())
        .contains("did you mean \"point.capnp\"?");
    assertThat(capvm("schema", write("main.c", "")).err()).contains("ends in .capnp");
    assertThat(capvm("schema", point, "-o", point).err()).contains("is not a folder");
    assertThat(capvm("schema", write("bare.capnp", "struct A {}")).err()).contains("@0x");
  }

  private Path write(String name, String text) throws IOException {
    return Files.writeString(folder.resolve(name), text);
  }
}
