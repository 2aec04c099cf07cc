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

    compile("#include \"new/out/canvas.capnp.h\"\nint main(void) { return DEPTH; }\n");
    assertThat(capvm("run", folder.resolve("a.out")).status()).isEqualTo(24);
  }

  @Test
  void theHeadersThatAHeaderIncludesAreWrittenWithIt() throws Exception {
    for (String name : new String[] {"src/parts", "lib/shapes"}) {
      Files.createDirectories(folder.resolve(name));
    }
    write("lib/shapes/point.capnp", POINT);
    write("up.capnp", "@0xb1d1c0ffee000005; struct Point { up @0 :Bool; }");
    write(
        "src/alias.capnp",
        "@0xb1d1c0ffee000006; using Wheel = import \"parts/wheel.capnp\".Wheel;");
    write(
        "src/parts/wheel.capnp",
        """
        @0xb1d1c0ffee000007;
        struct Wheel { hub @0 :import "/shapes/point.capnp".Point; }
        struct Unused { size @0 :Int8; }
        """);
    Path car =
        write(
            "src/car.capnp",
            """
            @0xb1d1c0ffee000008;
            struct Point { wheel @0 :import "alias.capnp".Wheel; up @1 :import "../up.capnp".Point; }
            interface Car extends(import "/capnp/persistent.capnp".Persistent) {}
            """);
    Path out = folder.resolve("out");
    assertThat(capvm("schema", car, "-I", folder.resolve("lib"), "-o", out))
        .isEqualTo(new Cli(0, "", ""));
    assertThat(folder).isDirectoryNotContaining("glob:**.h");
    compile(
        """
        #include "out/car.capnp.h"
        int main(void) {
          Point car = {0};
          Car_handlers handlers = {.save = 0};
          return point_Point_get_x(Wheel_get_hub(Point_get_wheel(car))) + !handlers.save +
                 up_Point_get_up(Point_get_up(car)) + Unused_get_size((Unused){0});
        }
        """);
  }

  @Test
  void whatOnlyCapvmRefusesComesAllAtOnceWithLines() throws IOException {
    Files.createDirectory(folder.resolve("old"));
    Path old = write("old/api.capnp", "@0xb1d1c0ffee000009;\nstruct A {}\n\nstruct B {}\n");
    Path api =
        write(
            "api.capnp",
            """
            @0xb1d1c0ffee00000a;
            struct A { old @0 :import "old/api.capnp".A; }
            struct B {}
            """);
    assertThat(capvm("schema", api).err())
        .contains(old + ":2: error: A", old + ":4: error: B", "cPrefix");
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

  private void compile(String source) throws Exception {
    write("main.c", source);
    String cc = Cli.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    Process compiler =
        new ProcessBuilder(cc, "-Wall", "-Werror", "main.c")
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    assertThat(compiler.getInputStream()).hasContent("");
    assertThat(compiler.waitFor()).isZero();
  }

  private Path write(String name, String text) throws IOException {
    return Files.writeString(folder.resolve(name), text);
  }
}
