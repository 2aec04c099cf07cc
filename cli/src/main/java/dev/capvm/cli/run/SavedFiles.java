package dev.capvm.cli.run;

import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.file.StagedTree;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.manifest.Saver;
import dev.capvm.manifest.TargetOptions;
import dev.capvm.manifest.files.PackagedFiles;
import dev.capvm.replay.BootPlan;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Copies a guest's files to the host once a run is over: where {@code --save} says, or where the
 * manifest does if that is under a folder that the command allows.
 */
public final class SavedFiles implements AutoCloseable {
  private static final int MAX_WARNINGS = 20;
  private static final char UNDECODABLE = '\uFFFD';

  /** A destination, and whether its tree has been staged or else why not. */
  private static final class Output {
    final String guest;
    final Path host;
    final StagedTree tree;
    @Nullable String failure = "the run ended before its files could be read";

    Output(String guest, Path host, StagedTree tree) {
      this.guest = guest;
      this.host = host;
      this.tree = tree;
    }
  }

  private final Session session;

  /** By the number of the tree in the archive. */
  private final NavigableMap<Integer, Output> outputs = new TreeMap<>();

  private @Nullable UUID saver;
  private int warnings;

  private SavedFiles(Session session) {
    this.session = session;
  }

  /** Checks the caller's destinations, before the run starts. */
  public static SavedFiles open(BootPlan plan, List<TargetOptions.Save> saves, Session session)
      throws RefusedException {
    SavedFiles files = new SavedFiles(session);
    try {
      List<Saver.Request> requests = Saver.requestsOf(plan.image());
      for (TargetOptions.Save save : saves) {
        int index = files.indexOf(save, requests, plan);
        files.add(index, requests.get(index).guest(), save.host());
      }
      return files;
    } catch (RefusedException e) {
      files.close();
      throw e;
    }
  }

  /** Adds the manifest's destinations, and refuses any that is not at or under an allowed path. */
  public void addThoseOfManifest(BootPlan plan, List<Path> allowed) throws RefusedException {
    if (plan.replayFile() != null && allowed.isEmpty()) {
      return; // A run is most often replayed to look at a failure, and not for its files.
    }
    List<Saver.Request> requests = Saver.requestsOf(plan.image());
    for (int i = 0; i < requests.size(); i++) {
      Saver.Request request = requests.get(i);
      if (!request.host().isEmpty() && !outputs.containsKey(i)) {
        add(i, request.guest(), allowedPlace(plan.target(), request.host(), allowed));
      }
    }
  }

  private int indexOf(TargetOptions.Save save, List<Saver.Request> requests, BootPlan plan)
      throws RefusedException {
    String guest = PackagedFiles.absolute(Saver.directoryOfMain(plan.image()), save.guest());
    int found = -1;
    for (int i = requests.size() - 1; i >= 0; i--) {
      if (requests.get(i).guest().equals(guest)
          && !outputs.containsKey(i)
          && (found < 0 || requests.get(i).host().isEmpty())) {
        found = i;
      }
    }
    if (found < 0) {
      throw new RefusedException(
          plan.target(),
          "was not made to save " + Text.quote(guest) + ", or that is named twice",
          "give --save to the run of the manifest or program");
    }
    return found;
  }

  private static Path allowedPlace(Path target, String host, List<Path> allowed)
      throws RefusedException {
    try {
      Path place = StagedTree.realPath(target.resolveSibling(host));
      for (Path folder : allowed) {
        if (place.startsWith(StagedTree.realPath(folder))) {
          return place;
        }
      }
      throw new RefusedException(
          target,
          "saves to " + place + ", which the command does not allow",
          "if you want that, add --allow-save " + Text.shellWord(place.toString()));
    } catch (IOException e) {
      throw cannotSave(host, e);
    } catch (InvalidPathException e) {
      throw new RefusedException(target, "saves to a path that Java cannot spell", "");
    }
  }

  private void add(int index, String guest, Path host) throws RefusedException {
    try {
      for (Output other : outputs.values()) {
        if (!Files.isDirectory(host)
            && StagedTree.realPath(other.host).equals(StagedTree.realPath(host))) {
          throw new IOException("it is named twice");
        }
      }
      outputs.put(index, new Output(guest, host, new StagedTree(host)));
    } catch (IOException e) {
      throw cannotSave(host, e);
    }
  }

  private static RefusedException cannotSave(Object host, IOException e) {
    return new RefusedException(
        host, "cannot be written: " + InputFile.reason(e), "choose another place to save to");
  }

  /** Takes the archive from the saver as it exits. Only the one that init starts is believed. */
  public void watch(KernelThread thread) {
    if (outputs.isEmpty()) {
      return;
    }
    Kernel kernel = thread.kernel();
    thread.observe(
        event -> {
          if (event instanceof Event.Spawned
              && event.process().parentPid() == 1
              && event.process().binary().equals(Saver.PATH)) {
            saver = event.process().guid();
          } else if (event instanceof Event.Exited exit
              && exit.process().guid().equals(saver)
              && exit.status().shellStatus() == 0) {
            GuestProcess process = kernel.processes().find(exit.process().pid());
            stage(GuestMemory.of(Objects.requireNonNull(process).space().pager()));
          }
        });
  }

  private synchronized void stage(GuestMemory memory) {
    SaveArchive archive = new SaveArchive(memory);
    Output output = null;
    int index = 0;
    try {
      for (SaveArchive.Entry entry = archive.next(); entry != null; entry = archive.next()) {
        if (entry.name().isEmpty()) {
          output = outputs.get(index++);
        }
        if (output != null && (entry.name().isEmpty() || output.failure == null)) {
          output.failure = stage(archive, entry, output);
        }
      }
    } catch (IOException damaged) {
      outputs.values().forEach(each -> each.failure = damaged.getMessage());
    }
  }

  /** Returns why the whole output has failed, if it has. */
  private @Nullable String stage(SaveArchive archive, SaveArchive.Entry entry, Output output) {
    try {
      if (entry.name().indexOf(UNDECODABLE) >= 0) {
        warn(output.guest + entry.name(), "its name is not UTF-8");
        return null;
      }
      switch (entry.kind()) {
        case FOLDER -> output.tree.addFolder(entry.name());
        case LINK -> output.tree.addLink(entry.name(), archive.text(entry));
        case REGULAR -> {
          try (OutputStream out = output.tree.addFile(entry.name(), entry.mode())) {
            archive.copy(entry, out);
          }
        }
        case FAILURE -> {
          if (entry.name().isEmpty()) {
            return archive.text(entry);
          }
          warn(output.guest + entry.name(), archive.text(entry));
        }
      }
      return null;
    } catch (IOException e) {
      return InputFile.reason(e);
    } catch (InvalidPathException e) {
      return "Java cannot spell a name in this locale; set LC_ALL=C.UTF-8";
    }
  }

  private void warn(String guest, String cause) {
    if (++warnings <= MAX_WARNINGS) {
      session.say(Text.safe("capvm: " + guest + " is not saved: " + cause));
    }
  }

  /** Moves the files into place, and ends the session. A success that saved too little is none. */
  public int commitAndFinish(Ending ending, BootImage image) throws RefusedException {
    boolean isSaved = commit();
    int status = session.finish(ending, image);
    return status == ExitCodes.OK && !isSaved ? ExitCodes.REFUSED : status;
  }

  private synchronized boolean commit() {
    boolean isWhole = true;
    for (Output output : outputs.values()) {
      try {
        if (output.failure != null) {
          throw new IOException(output.failure);
        }
        for (String link : output.tree.commit()) {
          warn(output.guest + "/" + link, "it is a link to something that is not saved with it");
        }
      } catch (IOException e) {
        isWhole = false;
        session.say(
            Text.safe(
                "capvm: cannot save %s as %s: %s"
                    .formatted(output.guest, output.host, InputFile.reason(e))));
      }
    }
    if (warnings > MAX_WARNINGS) {
      session.say("capvm: " + (warnings - MAX_WARNINGS) + " more files are not saved");
    }
    return isWhole;
  }

  @Override
  public synchronized void close() {
    for (Output output : outputs.values()) {
      try {
        output.tree.close();
      } catch (IOException e) {
        session.say(
            Text.safe("capvm: cannot clean up beside " + output.host + ": " + InputFile.reason(e)));
      }
    }
  }
}
