package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.FileListing;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.BootPackage;
import dev.capvm.schema.abi.Transferability;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.capnproto.Text;

/** Reads the boot image's manifest and files. A limited facet shows only some of the files. */
public final class BootPackageService extends Service
    implements BootPackage.Server<Invocation, MethodStatus> {
  public static final int MAX_LISTED_FILES = 1024;

  /** What one listed file costs on the Java heap beside its path, roughly. */
  private static final int ENTRY_BYTES = 96;

  @NotCopied("it never changes")
  private final byte[] manifest;

  private final FileListing files;

  /** How the paths that it shows begin: a folder and a slash, or nothing if it is not limited. */
  private final String prefix;

  /** What its list of files takes on the heap; zero if it shares the list of the whole image. */
  private final long listBytes;

  public BootPackageService(byte[] manifest, FileListing files) {
    this(manifest, files, "", 0);
  }

  private BootPackageService(byte[] manifest, FileListing files, String prefix, long listBytes) {
    super("boot-package", BootPackage.ID, Transferability.COPY);
    this.prefix = prefix;
    this.manifest = manifest;
    this.files = files;
    this.listBytes = listBytes;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return BootPackage.dispatch(this, call);
  }

  @Override
  public String describe() {
    if (listBytes > 0) {
      return "boot-package of listed files";
    }
    return prefix.isEmpty() ? super.describe() : "boot-package under " + prefix;
  }

  @Override
  public long retainedBytes() {
    return (long) prefix.length() * Character.BYTES + listBytes;
  }

  StoredFile require(String path) {
    return files.require(path);
  }

  @Override
  public MethodStatus readManifest(
      Invocation call,
      BootPackage.ReadManifestParams.Reader params,
      BootPackage.ReadManifestResults.Builder results) {
    if (!prefix.isEmpty()) {
      throw Refusal.failed(
          "a boot package that is limited to "
              + (listBytes > 0 ? "a list" : "a folder")
              + " has no manifest");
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
    FileListing.Entry entry = files.at(Integer.toUnsignedLong(params.getIndex()));
    if (entry != null) {
      results.setPath(entry.path());
      results.setTotalBytes(entry.file().bytes().length);
    }
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus describeAt(
      Invocation call,
      BootPackage.DescribeAtParams.Reader params,
      BootPackage.DescribeAtResults.Builder results) {
    FileListing.Entry entry = files.at(Integer.toUnsignedLong(params.getIndex()));
    if (entry != null) {
      results.setPath(entry.path());
      results.setTotalBytes(entry.file().bytes().length);
      entry.file().packaged().describe(results.initAttributes());
    }
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus limitTo(
      Invocation call,
      BootPackage.LimitToParams.Reader params,
      BootPackage.LimitToResults.Builder results) {
    FileStore.requireLength(params.getFolder().size());
    String folder = FileStore.resolve(params.getFolder().toString());
    String narrower = folder.equals("/") ? folder : folder + "/";
    if (!narrower.startsWith(prefix)) {
      throw Refusal.failed("the folder lies outside " + prefix);
    }
    call.process().caps().requireRoom(1);
    results.setPackage(
        call.giveFacet(
            new BootPackageService(manifest, files.under(narrower), narrower, listBytes)));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus limitToFiles(
      Invocation call,
      BootPackage.LimitToFilesParams.Reader params,
      BootPackage.LimitToFilesResults.Builder results) {
    if (params.getPaths().size() > MAX_LISTED_FILES) {
      throw Refusal.invalid("a boot package can list at most " + MAX_LISTED_FILES + " files");
    }
    List<String> paths = new ArrayList<>();
    long bytes = ENTRY_BYTES;
    for (Text.Reader path : params.getPaths()) {
      FileStore.requireLength(path.size());
      paths.add(path.toString());
      bytes += ENTRY_BYTES + (long) path.size() * Character.BYTES;
    }
    call.process().account().require(Resource.KERNEL_BYTES, bytes);
    FileListing listed = files.only(paths);
    call.process().caps().requireRoom(1);
    results.setPackage(call.giveFacet(new BootPackageService(manifest, listed, "/", bytes)));
    return MethodStatus.DONE;
  }

  private static byte[] chunk(byte[] bytes, long offset, int maxBytes) {
    int start = offset < 0 ? bytes.length : (int) Math.min(offset, bytes.length);
    return Arrays.copyOfRange(bytes, start, start + Math.min(maxBytes, bytes.length - start));
  }
}
