package dev.capvm.kernel.memory;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Keyring;
import dev.capvm.schema.abi.PackagedAttributes;
import dev.capvm.schema.abi.SystemManifest;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.capnproto.MessageBuilder;
import org.junit.jupiter.api.Test;

class FileListingTest {
  private static PackagedFile link(String target) {
    return new PackagedFile(
        target.getBytes(UTF_8), PackagedAttributes.Kind.LINK, 0777, 0, false, null);
  }

  private final FileListing all =
      new FileStore(
              new TreeMap<>(
                  Map.of(
                      "/lib", link("usr/lib"),
                      "/loop", link("/loop"),
                      "/secret", PackagedFile.plain(new byte[1]),
                      "/usr/lib/libc.so", link("../lib/libc.so.6"),
                      "/usr/lib/libc.so.6", PackagedFile.plain(new byte[2]),
                      "/usr/lib/out", link("/secret"))),
              new Keyring(
                  new MessageBuilder()
                      .initRoot(SystemManifest.factory)
                      .asReader()
                      .getTrustedKeys()),
              0)
          .listing();

  @Test
  void aListShowsWhatItsPathsLeadToAndNothingElse() {
    FileListing listed = all.only(List.of("/lib/libc.so"));

    assertThat(listed.require("/lib/./libc.so").name()).isEqualTo("/usr/lib/libc.so.6");
    assertThat(listed.at(1)).isNull();
    assertThatThrownBy(() -> listed.require("/usr/lib/libc.so.6")).isInstanceOf(Refusal.class);
  }

  @Test
  void noLinkLeadsOutOfALimitedListingOrRoundForEver() {
    assertThat(all.only(List.of("/usr/lib/out")).require("/usr/lib/out").name())
        .isEqualTo("/secret");
    assertThatThrownBy(() -> all.under("/usr/").only(List.of("/usr/lib/out")))
        .isInstanceOf(Refusal.class);
    assertThatThrownBy(() -> all.only(List.of("/loop"))).isInstanceOf(Refusal.class);
  }
}
