package dev.capvm.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Toolchain;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LoaderTest {
  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          gcc -static                                                 | 8
          gcc -static                                                 | 65536
          gcc -static -Wl,-n                                          | 64
          gcc -static -Wl,-N                                          | 16
          gcc -static -Wl,-z,noseparate-code,-z,max-page-size=2097152 | 4096
          gcc -static -Wl,-z,max-page-size=16,-z,common-page-size=16  | 16
          gcc -static-pie -fPIE                                       | 256
          gcc -static-pie -fPIE -Wl,-z,pack-relative-relocs           | 8192
          gcc -static -fuse-ld=gold                                   | 128
          gcc -static -fuse-ld=lld                                    | 32
          clang -static                                               | 4096
          clang -static -fuse-ld=gold                                 | 8
          clang -static -fuse-ld=lld                                  | 16384
          clang -static -fuse-ld=lld -Wl,-n                           | 64
          clang -static-pie -fPIE -fuse-ld=lld                        | 512
          clang -static-pie -fPIE -fuse-ld=lld -Wl,--pack-dyn-relocs=relr | 8
          """)
  void runsWhatRealToolchainsProduce(String command, int tlsAlignment) throws Exception {
    try (Kernel kernel = Images.boot(Toolchain.build(command, tlsAlignment, folder))) {
      assertThat(kernel.run()).isEqualTo(new Ending.Halted(new ExitStatus.Exited(42)));
      assertThat(kernel.leaks()).isEmpty();
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          gcc -pie -fPIE                          | dynamically linked; link it with -static
          gcc -c                                  | an object file, not a program
          gcc -m32 -c -w                          | a 32-bit program
          clang --target=aarch64-linux -c   | built for another machine
          gcc -static -Wl,-Ttext-segment=0x3f0000 | overlaps the stack, TLS or ring
          gcc -static -Wl,-Ttext-segment=0x1000   | linked below 0x10000
          """)
  void refusesWithTheCause(String command, String cause) throws Exception {
    byte[] file = Toolchain.build(command, 8, folder);
    assertThatThrownBy(() -> Images.boot(file))
        .isInstanceOf(BootException.class)
        .hasMessageContaining(cause);
  }
}
