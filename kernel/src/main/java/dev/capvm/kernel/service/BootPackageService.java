package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.BootPackage;
import dev.capvm.schema.abi.Transferability;
import java.util.Arrays;

/** Reads the boot image's manifest and files. */
public final class BootPackageService extends Service
    implements BootPackage.Server<Invocation, MethodStatus> {
  @NotCopied("it never changes")
  private final byte[] manifest;

  private final FileStore files;

  public BootPackageService(byte[] manifest, FileStore files) {
    super("boot-package", BootPackage.ID, Transferability.COPY);
    this.manifest = manifest;
    this.files = files;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return BootPackage.dispatch(this, call);
  }

  FileStore files() {
    return files;
  }

  @Override
  public MethodStatus readManifest(
      Invocation call,
      BootPackage.ReadManifestParams.Reader params,
      BootPackage.ReadManifestResults.Builder results) {
    results.setData(chunk(manifest, params.getOffset(), call.room(params.getMaxBytes())));
    results.setTotalBytes(manifest.length);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus readFile(
      Invocation call,
      BootPackage.ReadFileParams.Reader params,
      BootPackage.ReadFileResults.Builder results) {
    byte[] file = files.require(params.getPath().toString()).bytes();
    results.setData(chunk(file, params.getOffset(), call.room(params.getMaxBytes())));
    results.setTotalBytes(file.length);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus fileAt(
      Invocation call,
      BootPackage.FileAtParams.Reader params,
      BootPackage.FileAtResults.Builder results) {
    if (Integer.compareUnsigned(params.getIndex(), files.files().size()) < 0) {
      StoredFile file = files.files().get(params.getIndex());
      results.setPath(file.name());
      results.setTotalBytes(file.bytes().length);
    }
    return MethodStatus.DONE;
  }

  private static byte[] chunk(byte[] bytes, long offset, int maxBytes) {
    int start = offset < 0 ? bytes.length : (int) Math.min(offset, bytes.length);
    return Arrays.copyOfRange(bytes, start, start + Math.min(maxBytes, bytes.length - start));
  }
}
