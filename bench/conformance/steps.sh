# shellcheck shell=bash
# Runs each named function in a folder of its own, and frames its output for the harness.
steps() {
  local name
  for name in "$@"; do
    echo "@step $name"
    (
      set -e
      mkdir "$name"
      cd "$name"
      "$name" 2>&1
    )
    echo "@status $?"
  done
}
umask 022
