#!/bin/bash
# Everyday pipelines over coreutils, grep, sed, tar and sqlite3.
# shellcheck source=bench/conformance/steps.sh
. ./steps.sh

words() {
  seq 1 3000 | sed 's/1/one /g; s/2/two /g; s/3/three /g; s/[0-9]/other /g' | tr ' ' '\n' |
    grep -v '^$' | sort | uniq -c | sort -rn | tee counts | head -3
  wc -l <counts
}

early_exit() {
  yes 'a line' | head -n 20000 | md5sum
  echo "${PIPESTATUS[*]}"
}

substitution() {
  comm -12 <(seq 1 3 40 | sort) <(seq 1 5 40 | sort) | paste -sd,
  join <(printf 'a 1\nb 2\n') <(printf 'a x\nb y\n')
  diff <(seq 3) <(seq 4) || echo "status $?"
  echo "$(basename /a/b.c .c) in $(dirname /a/b.c)"
  tac <<<$'first\nsecond'
}

tree() {
  mkdir -p top/inner/deep
  seq 500 >top/numbers
  ln top/numbers top/inner/same
  ln -s ../numbers top/inner/link
  mkfifo top/queue
  chmod 640 top/numbers
  find top -exec touch -h -d '2020-02-02 02:02:02' {} +
}

archives() {
  tree
  tar --sort=name --owner=0 --group=0 --numeric-owner -cf - top | tee plain.tar | gzip -n >top.tgz
  sha256sum plain.tar top.tgz
  tar --numeric-owner -tvzf top.tgz
  mkdir out
  tar -xzf top.tgz -C out
  find out/top ! -type d -printf '%p %y %m %n %s %TY %l\n' | sort
}

copies() {
  tree
  cp -a top copy
  mv copy/inner copy/moved
  readlink copy/moved/link
  stat -c '%n %F %a %h %y' copy/numbers copy/moved/link copy/queue
  sed -i 's/$/!/' copy/numbers
  tail -qn1 copy/numbers copy/moved/same
  rmdir copy || rm -rv copy | sort
  ls -RF
}

pieces() {
  seq 20000 | split -l 6000 - part.
  wc -c part.*
  find . -name 'part.*' -print0 | sort -z | xargs -0 -n1 -P2 grep -c 77 | sort -n
  dd if=/dev/zero of=holes bs=1k count=1 seek=4096 status=none
  truncate -s +3 holes
  od -Ad -c holes
  cut -c2- part.ad | tail -2
}

database() {
  seq 2000 | sed 's/.*/&,name &/' >rows.csv
  sqlite3 data.db 'create table t(n integer primary key, name text)' '.import --csv rows.csv t'
  sqlite3 data.db 'pragma journal_mode=wal' 'delete from t where n % 3 = 0' 'vacuum'
  echo 'select n % 5, count(*), max(name) from t group by 1; pragma integrity_check;' |
    sqlite3 data.db | sed 's/|/ /g'
  sqlite3 data.db .dump | grep -c INSERT
}

jobs_and_signals() {
  mkfifo queue
  seq 5 >queue &
  paste -sd+ queue
  wait $!
  timeout 0.2 sleep 30 || echo "timeout gave $?"
  trap 'echo caught' USR1
  kill -USR1 $BASHPID
  printf '#!/bin/sh\necho "$# arguments"\n' >script
  chmod +x script
  env -i ./script a b
  { cat missing >/dev/null || echo "status $?" >/dev/stderr; } 2>&1 | cat -n
  date -ud @86400
}

# In capvm, the script's own files come from the boot image.
given_files() {
  echo '# more' >>../steps.sh
  mv ../steps.sh moved
  tail -n 2 moved
  truncate -s 10 moved
  od -c moved
  rm -v moved
}

steps words early_exit substitution archives copies pieces database jobs_and_signals given_files
