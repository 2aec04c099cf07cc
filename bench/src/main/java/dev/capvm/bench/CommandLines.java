package dev.capvm.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** The command lines of capvm and its peers, in the checkout at {@code root}. */
record CommandLines(Path root) {
  Path output() {
    return root.resolve("bench/target");
  }

  Path kernel() {
    return output().resolve("linux/vmlinuz");
  }

  List<String> defaultImage() {
    return capvm(root.resolve("images/system.toml"));
  }

  List<String> compute() {
    return capvm(program("compute"));
  }

  List<String> operations() {
    return capvm(root.resolve("userland/bench/operations.toml"));
  }

  /** The debugger's subject, under {@code run} or {@code debug}. */
  List<String> debuggee(String command) {
    Path manifest = root.resolve("userland/bench/debuggee.toml");
    return List.of(root.resolve("bin/capvm").toString(), command, manifest.toString());
  }

  /** Writes a manifest of a head and {@code links} services, each of which imports the next. */
  List<String> chain(int links) throws IOException {
    Path manifest = Files.createDirectories(output()).resolve("chain-" + links + ".toml");
    StringBuilder text = new StringBuilder("[system]\nmemory = \"64GiB\"\n[files]\n");
    text.append("\"/relay\" = \"").append(output().relativize(program("relay"))).append("\"\n");
    for (int link = links; link >= 0; link--) {
      text.append("[[service]]\nname = \"s").append(link).append("\"\nbinary = \"/relay\"\n");
      text.append(link == links ? "" : "exports = [\"requests\"]\n");
      text.append("caps = { ");
      text.append(link == links ? "console = \"kernel:console\"" : "requests = \"endpoint\"");
      text.append(link == 0 ? "" : ", next = \"s" + (link - 1) + ".requests\"").append(" }\n");
    }
    Files.writeString(manifest, text);
    return capvm(manifest);
  }

  List<String> host(String name) {
    return List.of(program("host/" + name).toString(), program("host/nothing").toString());
  }

  List<String> qemuUser(String name) {
    return List.of("qemu-x86_64", program("host/" + name).toString());
  }

  /** Boots Linux to the named init, with no device but a serial port and nothing to slow it. */
  List<String> qemuSystem(String init) {
    return List.of(
        "qemu-system-x86_64",
        "-machine",
        "pc,accel=tcg",
        "-m",
        "128",
        "-nodefaults",
        "-no-user-config",
        "-nic",
        "none",
        "-display",
        "none",
        "-serial",
        "stdio",
        "-no-reboot",
        "-kernel",
        kernel().toString(),
        "-initrd",
        kernel().resolveSibling("initramfs").toString(),
        "-append",
        "console=ttyS0 quiet loglevel=0 panic=-1 reboot=t mitigations=off nokaslr rdinit=/" + init);
  }

  List<String> capvm(Path target) {
    return List.of(root.resolve("bin/capvm").toString(), "run", target.toString());
  }

  private Path program(String name) {
    return root.resolve("userland/target/bench").resolve(name);
  }
}
