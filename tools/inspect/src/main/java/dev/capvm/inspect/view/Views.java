package dev.capvm.inspect.view;

import static dev.capvm.inspect.view.TextOutput.Layout.FIELDS;
import static dev.capvm.inspect.view.TextOutput.Layout.LINES;
import static dev.capvm.inspect.view.TextOutput.Layout.TABLE;

import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.Snapshot;
import java.io.IOException;
import java.io.Writer;
import java.util.List;
import java.util.Optional;

/** Every view, by name. */
public final class Views {
  private static final List<View> ALL =
      List.of(
          new View(
              "summary",
              "the clock, the memory in use, and any fault",
              FIELDS,
              MachineViews::summary),
          new View(
              "ps",
              "processes and what they wait for, the recently dead too",
              TABLE,
              ProcessViews::ps),
          new View("tree", "parents and children", LINES, TreeView::tree),
          new View(
              "jobs",
              "jobs with their CPU time, and used/reserved/limit of each quota",
              TABLE,
              JobView::jobs),
          new View(
              "status PID", "one process in full, living or dead", FIELDS, ProcessViews::status),
          new View(
              "threads [PID]",
              "threads, where they are and what they wait for",
              TABLE,
              ProcessViews::threads),
          new View(
              "backtrace [PID] [THREAD]",
              "the functions that led each thread to where it is",
              TextOutput.Layout.PARAGRAPHS,
              BacktraceView::backtrace),
          new View(
              "security [PID]",
              "GUIDs, protection, mitigations and descriptors",
              TABLE,
              ProcessViews::security),
          new View(
              "caps [PID] [all]",
              "capabilities with interface, badge and origin",
              TABLE,
              CapViews::caps),
          new View(
              "why PID CAP",
              "the grants and transfers that put a capability there",
              TABLE,
              CapViews::why),
          new View(
              "endpoints",
              "endpoints with their owners, clients and queues",
              TABLE,
              CapViews::endpoints),
          new View("objects", "servers' objects, and who holds each", TABLE, CapViews::objects),
          new View(
              "ring [PID] [THREAD]",
              "submissions, open calls and completions, decoded",
              TABLE,
              RingView::ring),
          new View("maps [PID]", "memory areas", TABLE, MemoryViews::maps),
          new View(
              "suspicious",
              "executable areas that are writable or anonymous",
              TABLE,
              MemoryViews::suspicious),
          new View(
              "read PID ADDRESS [LENGTH]",
              "memory, in hexadecimal and as text",
              LINES,
              MemoryViews::read),
          new View(
              "translate PID ADDRESS",
              "the walk through the page tables",
              FIELDS,
              MemoryViews::translate),
          new View(
              "search BYTES [PID]",
              "who holds some text, or bytes such as hex:7f45",
              TABLE,
              SearchView::search));

  private Views() {}

  /** In the order in which help lists them. */
  public static List<View> all() {
    return ALL;
  }

  public static Optional<View> named(String name) {
    return ALL.stream().filter(view -> view.name().equals(name)).findFirst();
  }

  /** The process with memory that a word names: a pid, a name or a GUID. */
  public static ProcessEntry process(Snapshot snapshot, String word) throws ViewException {
    return new Query(snapshot, List.of(word)).processWithMemory(0);
  }

  /** Says, in the JSON of a view, that a file was written for a process. */
  public static void writeReceipt(ProcessEntry process, String file, Writer out)
      throws IOException {
    JsonOutput json = new JsonOutput(out);
    json.add(new Row().data("pid", process.pid()).data("file", file));
    json.finish();
  }
}
