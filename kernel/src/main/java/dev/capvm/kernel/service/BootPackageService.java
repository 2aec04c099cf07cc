package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.BootPackage;
import dev.capvm.schema.abi.Transferability;
import java.util.Arrays;

/** Reads the boot image's manifest and files. A limited facet shows the files of one folder. */
public final class BootPackageService extends Service
    implements BootPackage.Server<Invocation, MethodStatus> {
  @NotCopied("it never changes")
  private final byte[] manifest;

  private final FileStore files;

  /** How the paths that it shows begin: a folder and a slash, or nothing if it is not limited. */
  private final String prefix;

  public BootPackageService(byte[] manifest, FileStore files) {
    this(manifest, files, "");
  }

  private BootPackageService(byte[] manifest, FileStore files, String prefix) {
    super("boot-package", BootPackage.ID, Transferability.COPY);
    this.prefix = prefix;
    this.manifest = manifest;
    this.files = files;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return BootPackage.dispatch(this, call);
  }

  @Override
  public String describe() {
    return prefix.isEmpty() ? super.describe() : "boot-package under " + prefix;
  }

  @Override
  public long retainedBytes() {
    return (long) prefix.length() * Character.BYTES;
  }

  /** The file that a path names. One outside the folder is refused as if it did not exist. */
  StoredFile require(String path) {
    StoredFile file = files.require(path);
    if (!file.name().startsWith(prefix)) {
      throw FileStore.noSuchFile(path);
    }
    return file;
  }

  @Override
  public MethodStatus readManifest(
      Invocation call,
      BootPackage.ReadManifestParams.Reader params,
      BootPackage.ReadManifestResults.Builder results) {
    if (!prefix.isEmpty()) {
      throw Refusal.failed("a boot package that is limited to a folder has no manifest");
    }
    results.setData(chunk(manifest, params.getOffset(), call.room(params.getMaxBytes())));
    results.setTotalBytes(manifest.length);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus readFile(
      Invocation call,
      BootPackage.ReadFileParams.Reader params,
      BootPackage.ReadFileResults.Builder results) {
    byte[] file = require(params.getPath().toString()).bytes();
    results.setData(chunk(file, params.getOffset(), call.room(params.getMaxBytes())));
    results.setTotalBytes(file.length);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus fileAt(
      Invocation call,
      BootPackage.FileAtParams.Reader params,
      BootPackage.FileAtResults.Builder results) {
    long index = firstIndex() + Integer.toUnsignedLong(params.getIndex());
    StoredFile file = index < files.files().size() ? files.files().get((int) index) : null;
    if (file != null && file.name().startsWith(prefix)) {
      results.setPath(file.name());
      results.setTotalBytes(file.bytes().length);
    }
    return MethodStatus.DONE;
  }

  /** The files are sorted by path, so those of a folder follow one another from here. */
  private int firstIndex() {
    int low = 0;
    int high = files.files().size();
    while (low < high) {
      int middle = (low + high) >>> 1;
      if (files.files().get(middle).name().compareTo(prefix) < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  @Override
  public MethodStatus limitTo(
      Invocation call,
      BootPackage.LimitToParams.Reader params,
      BootPackage.LimitToResults.Builder results) {
    if (params.getFolder().size() > FileStore.MAX_PATH_BYTES) {
      throw Refusal.invalid("a path is longer than " + FileStore.MAX_PATH_BYTES + " bytes");
    }
    String folder = FileStore.resolve(params.getFolder().toString());
    String narrower = folder.equals("/") ? folder : folder + "/";
    if (!narrower.startsWith(prefix)) {
      throw Refusal.failed("the folder lies outside " + prefix);
    }
    call.process().caps().requireRoom(1);
    results.setPackage(call.giveFacet(new BootPackageService(manifest, files, narrower)));
    return MethodStatus.DONE;
  }

  private static byte[] chunk(byte[] bytes, long offset, int maxBytes) {
    int start = offset < 0 ? bytes.length : (int) Math.min(offset, bytes.length);
    return Arrays.copyOfRange(bytes, start, start + Math.min(maxBytes, bytes.length - start));
  }
}
