package dev.capvm.schema.c;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.schema.model.SchemaException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CWriterTest {
  @TempDir private Path folder;

  @Test
  void namesAndCommentsThatMeanSomethingInCStillCompile() throws Exception {
    Host host = Host.in(folder);
    host.generate(
        List.of(
            schema(
                "awkward",
                """
                interface Machine {
                  # Ends in a backslash \\
                  register @0 (int :Int32, call :Text, results :Data, errno :Void, status :Bool)
                      -> (int :Int32, results :Data, default :Machine, call :Text);
                  # Ends in a trigraph ??/
                  return @1 (params :Nothing, target :Capability, linux :Float32);
                  dispatch @2 (list :List(List(Void))) -> (list :List(List(Bool)));
                }
                interface Mute {}
                enum Nothing {}
                struct Kind { union { list :group { check @0 :Text; } builder @1 :Void; } }
                const trigraph :Text = "??/";
                const blank :Text = "";
                const none :List(Kind) = [];
                const bare :Kind = ();
                const unknown :Float64 = nan;
                """)));
    compile(
        host,
        """
        #include <errno.h>
        #include "awkward.capnp.h"
        _Static_assert(sizeof TRIGRAPH == 4 && sizeof BLANK == 1, "texts");
        bool use(void) { return NONE.count || Kind_which(BARE) || UNKNOWN > 0; }
        Machine_handlers handlers = {.register_ = 0, .return_ = 0};
        """);
  }

  @Test
  void filesMayImportEachOther() throws Exception {
    String body =
        """
        using Other = import "%s.capnp".%s;
        struct %3$s { other @0 :Other; others @1 :List(Other); names @2 :List(Text); }
        interface %3$sMaker { make @0 Other -> Other; }
        """;
    Host host = Host.in(folder);
    host.generate(
        List.of(
            schema("hen", body.formatted("egg", "Egg", "Hen")),
            schema("egg", body.formatted("hen", "Hen", "Egg"))));
    compile(host, "#include \"hen.capnp.h\"\nEgg lay(Hen hen) { return Hen_get_other(hen); }\n");
  }

  @Test
  void twoThingsWithOneCNameAreRefusedByThatName() throws Exception {
    Path file = schema("cafe", "interface Waiter { serve @0 (); }");
    assertThatThrownBy(() -> new Host(folder).generate(List.of(file)))
        .isInstanceOf(SchemaException.class)
        .hasMessage(
            "cafe.capnp: two things would both be called Waiter_serve in C; rename one of them");
  }

  private Path schema(String name, String body) throws Exception {
    String id = "@0xabcdef00%08x;\n".formatted(name.hashCode());
    return Files.writeString(folder.resolve(name + ".capnp"), id + body);
  }

  private void compile(Host host, String source) throws Exception {
    Files.writeString(folder.resolve("use.c"), source);
    host.gcc(List.of("-Wpedantic", "-Wshadow", "-c", "use.c"));
  }
}
