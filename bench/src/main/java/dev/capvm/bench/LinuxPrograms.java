package dev.capvm.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.CRC32;

/** Debian's own programs, unchanged, each as a whole command under capvm and under qemu-user. */
record LinuxPrograms(CommandLines commands) {
  /** A program of /usr/bin, with its arguments and the files that they name. */
  record Job(String name, String work, List<String> args, List<String> files) {}

  private static final String PYTHON =
      """
      import json, re, zlib
      words = [str(i * 7919 % 100003) for i in range(40000)]
      total = 0
      for turn in range(8):
          counts = {}
          for word in words:
              counts[word[turn % 3:]] = counts.get(word[turn % 3:], 0) + len(word)
          text = json.dumps(sorted(counts.items()))
          total += len(re.findall(r'"(\\d)\\d*\\1"', text)) + len(json.loads(text))
          total += sum(x * x % 7 for x in range(100000)) + zlib.crc32(text.encode())
      print(total)
      """;

  private static final String LIBRARY = "/usr/lib/python3.11";

  private static final String SQL =
      """
      create table t(id integer primary key, k integer, name text);
      with recursive n(i) as (select 1 union all select i + 1 from n where i < 250000)
        insert into t select i, i * 7919 % 10007, printf('name %d', i * 31 % 5003) from n;
      create index by_k on t(k);
      select count(*), sum(a.id - b.k) from t a join t b on a.id = b.k;
      select name, count(*), max(k) from t group by name order by 3, 1 limit 5;
      """;

  /** Some megabytes of real data that every host with the first job has. */
  private static final String XZ_INPUT = "/usr/bin/python3";

  static final List<Job> JOBS =
      List.of(
          new Job(
              "python3",
              "Python: dictionaries, JSON, regex",
              List.of("-c", PYTHON),
              List.of(LIBRARY)),
          new Job("sqlite3", "SQLite: insert, index, join", List.of(":memory:", SQL), List.of()),
          new Job("xz", "xz -2 of 7 MB", List.of("-2", "-T1", "-c", XZ_INPUT), List.of(XZ_INPUT)));

  Side ours(Job job) {
    List<String> command = new ArrayList<>(commands.capvm(program(job)));
    job.files.forEach(file -> command.addAll(List.of("--file", file)));
    command.add("--");
    command.addAll(job.args);
    return () -> () -> run(command);
  }

  Side theirs(Job job) {
    List<String> command = new ArrayList<>(List.of("qemu-x86_64", program(job).toString()));
    command.addAll(job.args);
    return () -> () -> run(command);
  }

  private static Path program(Job job) {
    return Path.of("/usr/bin", job.name);
  }

  /** The checksum is that of the output, which need not be text. */
  private Side.Sample run(List<String> command) throws IOException {
    Path output = Files.createDirectories(commands.output()).resolve("linux-program.out");
    List<String> redirected =
        new ArrayList<>(List.of("sh", "-c", "exec \"$@\" >\"$0\"", output.toString()));
    redirected.addAll(command);
    long start = System.nanoTime();
    try (ChildProcess child = new ChildProcess(redirected)) {
      child.finish();
    }
    double nanoseconds = (double) (System.nanoTime() - start);
    CRC32 checksum = new CRC32();
    checksum.update(Files.readAllBytes(output));
    return new Side.Sample(nanoseconds, checksum.getValue());
  }
}
