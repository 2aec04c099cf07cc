package dev.capvm.schema.build;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.schema.model.SchemaException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class GenerateJavaTest {
  @TempDir private Path dir;

  private void schema(String name, int id, String source) throws IOException {
    Files.writeString(dir.resolve(name), "@0xe7b2f4c6a1d09c0" + id + ";\n" + source);
  }

  private Path generate() throws IOException, SchemaException {
    GenerateJava.main(new String[] {dir.toString(), "out", dir.toString()});
    return dir.resolve("out");
  }

  @Test
  void namesThatJavaUsesStillCompileWithoutWarnings() throws Exception {
    schema(
        "2-awkward.capnp",
        1,
        """
        const nothing :Void = void;
        const long :Text = "%s";
        struct String { class @0 :Text; data @1 :Data = 0x"00"; segment @2 :List(List(Override)); }
        enum Override { values @0; listFactory @1; }
        enum None {}
        struct Reader {
          const structSize :Int8 = 1;
          struct Which { struct Reader {} }
          struct Object { other @0 :Reader; }
          object :group { builder :union { factory @0 :Void; null @1 :Which; } }
          union { which @2 :Int8; value @3 :List(List(List(Object))); }
        }
        interface Server {
          id @0 (); name @1 (); new @2 (); wait @3 (); dispatch @4 R -> C;
          struct R {} struct C {} struct NewParams {}
        }
        interface Nothing {}
        """
            .formatted("x".repeat(70_000)));
    List<String> arguments =
        new ArrayList<>(List.of("-Xlint:all", "-Werror", "-proc:none", "-d", dir.toString()));
    try (Stream<Path> sources = Files.list(generate())) {
      sources.forEach(source -> arguments.add(source.toString()));
    }
    ByteArrayOutputStream errors = new ByteArrayOutputStream();
    int status =
        ToolProvider.getSystemJavaCompiler()
            .run(null, null, errors, arguments.toArray(String[]::new));
    assertThat(status).as(errors.toString(StandardCharsets.UTF_8)).isZero();
    assertThat(dir.resolve("out/Reader_$Object_$Builder_$Which.class")).exists();
  }

  @Test
  void onlyWhatChangedIsRewrittenAndWhatIsGoneIsRemoved() throws Exception {
    schema("a.capnp", 1, "struct Same {} struct Changed {} struct Gone {}");
    Path out = generate();
    FileTime old = FileTime.fromMillis(0);
    Files.setLastModifiedTime(out.resolve("Same.java"), old);

    schema("a.capnp", 1, "struct Same {} struct Changed { added @0 :Bool; }");
    generate();
    assertThat(Files.getLastModifiedTime(out.resolve("Same.java"))).isEqualTo(old);
    assertThat(out.resolve("Changed.java")).content().contains("getAdded()");
    assertThat(out.resolve("Gone.java")).doesNotExist();
  }

  @Test
  void aNameDeclaredInTwoFilesIsRefused() throws IOException {
    schema("a.capnp", 1, "struct Twin {}");
    schema("b.capnp", 2, "struct Twin {}");
    assertThatThrownBy(this::generate)
        .isInstanceOf(SchemaException.class)
        .hasMessageContainingAll("a.capnp", "b.capnp", "Twin");
  }
}
