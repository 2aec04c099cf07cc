package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.capvm.cli.host.InputFile;
import dev.capvm.cli.host.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import java.nio.file.Path;

/** The three things that capvm can boot. A file's content tells which it is, never its name. */
public enum TargetKind {
  MANIFEST,
  IMAGE,
  ELF;

  private static final int HEAD_BYTES = 64;

  public static TargetKind of(Path file) throws RefusedException {
    byte[] head = InputFile.head(file, HEAD_BYTES);
    if (new String(head, ISO_8859_1).startsWith("\177ELF")) {
      return ELF;
    }
    return BootImage.hasMagic(head) ? IMAGE : MANIFEST;
  }
}
