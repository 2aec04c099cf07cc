package dev.capvm.tests.libc;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The cases are in userland/libc/tests/files.c. */
class FileSystemTest {
  @ParameterizedTest(name = "{0}")
  @ValueSource(
      strings = {
        "a_subdirectory_confines",
        "read_only_cannot_be_widened",
        "a_full_disk_recovers",
        "a_hoarder_gives_all_back_by_dying",
        "a_dead_reader_takes_no_data",
        "random_requests_are_survived"
      })
  void theServiceKeepsItsRulesWhateverAClientDoes(String name, @TempDir Path folder)
      throws IOException {
    Systems.assertPasses(Systems.withFiles(folder, "files", 0), name);
  }
}
