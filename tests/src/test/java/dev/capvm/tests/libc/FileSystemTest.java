package dev.capvm.tests.libc;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The cases are in userland/libc/tests/files.c and file_stubs.c. */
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

  @ParameterizedTest(name = "{0}")
  @ValueSource(
      strings = {
        "a_watch_ends_before_the_call_that_caused_it",
        "a_file_closes_with_a_watch_pending",
        "abandoned_watches_do_not_pile_up",
        "a_named_pipe_tells_of_its_other_end",
        "a_counter_adds_and_takes",
        "a_timer_counts_the_periods_that_passed",
        "a_hole_takes_no_memory",
        "reopening_gives_no_more_access",
        "no_link_leads_out_of_a_subdirectory",
        "a_packaged_file_gives_a_package_of_itself"
      })
  void theServiceDoesWhatItsSchemaSays(String name, @TempDir Path folder) throws IOException {
    Systems.assertPasses(Systems.withFiles(folder, "file_stubs", 0), name);
  }
}
