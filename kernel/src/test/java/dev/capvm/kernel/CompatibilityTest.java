package dev.capvm.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.Entropy;
import dev.capvm.schema.abi.ProcessSpawner;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * What stored files depend on. A recording holds virtual times and hashes of calls, so a change to
 * any value here needs a new version of its format, with the old behaviour kept for the old one.
 */
class CompatibilityTest {
  /** {@link Puppet#PROGRAM} as init, holding the spawner and the entropy. */
  private static final String VERSION_1_IMAGE =
      """
      Q0FQVk1JTUcBAAAAn+3MCAAAAABJAAAAAAAAAAAAAwAJAAAAwgkAAKEAAAAXAAAAnQAAAAIAAAAAAAAAJgAAAAAAAAAC
      AAQAAAAAEAAAAAAAgAAAAAAAAAwAAAAEAAkAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA
      AAAAAAAAAAAAAAAAAAAhAAAAKgAAACEAAABqAAAAAAAAAAAAAAAAAAAAAAAAAB0AAABnAAAAAAAAAAAAAAAAAAAAAAAA
      AAAAAAAAAAAAAAAAAAAAAABpbml0AAAAAC9iaW4vcHJvZ3JhbQAAAAAIAAAAAwADAAAAAAAAAAAABwAAAAAAAAAAAAAA
      AAAAACEAAABCAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAABgAAAAAAAAAAAAAAAAAAAA0AAABCAAAAAAAAAAAAAAAA
      AAAAAAAAAFNQQVdORVIARU5UUk9QWQAEAAAAAAACAAUAAABqAAAACQAAABoGAAAvYmluL3Byb2dyYW0AAAAAf0VMRgIB
      AQAAAAAAAAAAAAIAPgABAAAAABBAAAAAAABAAAAAAAAAAAAAAAAAAAAAAAAAAEAAOAACAAAAAAAAAAEAAAAFAAAAsAAA
      AAAAAAAAEEAAAAAAAAAQQAAAAAAAEwAAAAAAAAATAAAAAAAAAAEAAAAAAAAAAQAAAAYAAACwAAAAAAAAAAAAUAAAAAAA
      AABQAAAAAAAAAAAAAAAAAAAAIAAAAAAAAQAAAAAAAAC4oQwAAL8gAAAAvugDAAAPBevtAAAAAAA=
      """;

  private static final long SPAWNER = 1L << 32;
  private static final long ENTROPY = SPAWNER + 1;

  @Test
  void aVersion1ImageRunsToTheSameTimesAndRandomValues() throws BootException {
    try (Kernel kernel =
        Images.boot(BootImage.parse(Base64.getMimeDecoder().decode(VERSION_1_IMAGE)))) {
      Puppet init = new Puppet(kernel, 1);
      byte[] eightBytes = Puppet.params(Entropy.ReadParams.factory, read -> read.setSize(8));
      init.perform(
          init.entry(
              Submission.CALL,
              SPAWNER,
              ProcessSpawner.ID,
              ProcessSpawner.FORK,
              new byte[0],
              List.of()));
      Puppet.Reply random =
          init.perform(
              init.entry(
                  Submission.CALL, ENTROPY, Entropy.ID, Entropy.READ, eightBytes, List.of()));

      assertThat(kernel.now()).isEqualTo(1439);
      assertThat(kernel.processes().find(2).info().guid())
          .hasToString("264a40e8-f417-4092-82e5-c36a7ecb429b");
      assertThat(random.message().getRoot(Entropy.ReadResults.factory).getData().toArray())
          .asHexString()
          .isEqualToIgnoringCase("a5a5108c3204d922");
    }
  }
}
