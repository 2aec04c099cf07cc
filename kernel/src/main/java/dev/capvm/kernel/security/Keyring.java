package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.TrustedKey;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import org.capnproto.StructList;

/** The public keys of the boot image. Nothing changes them after boot. */
public final class Keyring {
  private static final int MAX_KEYS = 256;

  private final Map<String, Protection> levels = new HashMap<>();

  public Keyring(StructList.Reader<TrustedKey.Reader> keys) {
    if (keys.size() > MAX_KEYS) {
      throw Refusal.invalid("more than " + MAX_KEYS + " trusted keys");
    }
    for (TrustedKey.Reader key : keys) {
      byte[] raw = key.getPublicKey().toArray();
      Protection level = Protection.of(key.getLevel());
      if (raw.length != FileSignature.KEY_BYTES || level.isNone()) {
        throw Refusal.invalid("a trusted key needs 32 bytes and a protection type");
      }
      if (levels.put(HexFormat.of().formatHex(raw), level) != null) {
        throw Refusal.invalid("a trusted key is listed twice");
      }
    }
  }

  /** The level of the file's signer. It is none if the file is unsigned, altered or foreign. */
  public Protection verify(byte[] file) {
    String signer = FileSignature.signerOf(file);
    if (signer == null) {
      return Protection.NONE;
    }
    Protection level = levels.get(signer);
    return level != null && FileSignature.verifies(file, signer) ? level : Protection.NONE;
  }
}
