package dev.capvm.schema.c;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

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
                  delete @3 (class :Int8, this :Text, and :Bool) -> (new :Int8);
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
        CAP_STATIC_ASSERT(sizeof TRIGRAPH == 4 && sizeof BLANK == 1, "texts");
        bool use(void) { return NONE.count || Kind_which(BARE) || UNKNOWN > 0; }
        Machine_handlers handlers = {.register_ = 0, .return_ = 0, .CAP_C_OR_CXX(delete, delete_) = 0};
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
  void whereTwoThingsWouldShareANameTheLaterGetsAnUnderscore() throws Exception {
    Host host = Host.in(folder);
    host.generate(
        List.of(
            schema(
                "cafe",
                """
                interface Waiter {
                  serve @0 (); service @1 (); handlers @2 (); list @3 () -> (all :List(Waiter));
                  const id :UInt8 = 7;
                }
                interface Cook { struct ID {} fry @0 (); }
                struct Bill {
                  union { a :group { x @0 :Int8; } tip :group { y @1 :Int8; } }
                  struct Tip { z @0 :Int8; }
                }
                struct Data { more @0 :List(Data); }
                """)));
    compile(
        host,
        """
        #include "cafe.capnp.h"
        cap_status ask(cap_id waiter) { return Waiter_serve(waiter); }
        cap_status work(cap_id owner, Waiter_handlers_ *all) { return Waiter_serve_(owner, all, 0); }
        int tips(Bill bill, Bill_Tip tip) {
          return Bill_Tip__get_y(Bill_get_tip(bill)) + Bill_Tip_get_z(tip);
        }
        CAP_STATIC_ASSERT(Waiter_ID_ == 7 && Bill_TIP == 1 && Bill_A_ == 0, "");
        CAP_STATIC_ASSERT(Cook_ID_ > 0 && sizeof(Cook_ID) > 0, "");
        """);
  }

  /** Every schema of the SDK is declared again, as a user's own, with other ids. */
  @ParameterizedTest
  @CsvSource({"true, mine_, capvm_", "false, capvm_, mine_"})
  void aShortNameBelongsToTheFirstHeaderThatHasIt(boolean mineFirst, String first, String second)
      throws Exception {
    Host host = Host.in(folder);
    List<Path> copies = new ArrayList<>();
    StringBuilder mine = new StringBuilder();
    for (Path sdk : Host.files(Host.ROOT.resolve("schema/capnp"), ".capnp")) {
      String text =
          Files.readString(sdk)
              .replaceAll("(@0x\\w{8})(\\w{8})", "$100000000")
              .replaceAll("(?m)^\\$.*cPrefix.*", "");
      String prefix = "$import \"/capvm/ring.capnp\".cPrefix(\"mine\");";
      copies.add(Files.writeString(folder.resolve(sdk.getFileName()), text + prefix));
      mine.append("#include \"").append(sdk.getFileName()).append(".h\"\n");
    }
    host.generate(copies);
    String sdk = "#include <capvm/capvm.h>\n";
    compile(
        host,
        (mineFirst ? mine + sdk : sdk + mine)
            + """
            CAP_STATIC_ASSERT(Timer_ID == %1$sTimer_ID && Timer_ID != %2$sTimer_ID, "");
            const char *name(%1$sService service) { return Service_get_name(service); }
            cap_status both(void) { return mine_Timer_sleep(1, 2) ? CAP_OK : capvm_Timer_sleep(1, 2); }
            """
                .formatted(first, second));
  }

  @Test
  void everyHeaderOfTheSdkIsValidCxxOnItsOwn() throws Exception {
    Host host = Host.in(folder);
    List<String> headers = new ArrayList<>();
    for (Path place : List.of(Host.ROOT.resolve("userland/include"), folder)) {
      for (Path header : Host.files(place.resolve("capvm"), ".h")) {
        String name = header.getFileName().toString();
        Files.writeString(folder.resolve(name + ".cc"), "#include <capvm/" + name + ">\n");
        headers.add(name + ".cc");
      }
    }
    assertThat(headers).contains("capvm.h.cc", "process.capnp.h.cc");
    host.checkCxx("g++", headers);
    host.checkCxx("clang++", List.of("capvm.h.cc", "thread.h.cc"));
  }

  private Path schema(String name, String body) throws Exception {
    String id = "@0xabcdef00%08x;\n".formatted(name.hashCode());
    return Files.writeString(folder.resolve(name + ".capnp"), id + body);
  }

  private void compile(Host host, String source) throws Exception {
    Files.writeString(folder.resolve("use.c"), source);
    host.gcc(List.of("-Wpedantic", "-Wshadow", "-c", "use.c"));
    host.checkCxx("g++", List.of("-std=c++20", "-Wno-missing-field-initializers", "use.c"));
  }
}
