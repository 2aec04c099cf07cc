// Builds the first tree: the boot image's files if a BootPackage was granted, /dev and /tmp.
#include "fs.h"

// Each open file keeps a RECV pending, and a service may by default have 1024 calls outstanding.
#define USUAL_MOST_OPEN 1000

static node *require(node *made) {
  if (!made) cap_die("out of memory");
  return made;
}

// Adds a node that stays, and the directories above it. Returns null if a file is in the way.
static node *install(node *root, const char *path, FileKind kind, uint16_t mode) {
  node *at = root;
  for (char name[MAX_FILE_NAME_BYTES + 1]; *path == '/';) {
    size_t length = 0;
    for (path++; *path && *path != '/'; path++) {
      if (length == MAX_FILE_NAME_BYTES) return NULL;
      name[length++] = *path;
    }
    name[length] = '\0';
    node *child = tree_find(at, name);
    if (child && (!*path || child->kind != FileKind_DIRECTORY)) return NULL;
    if (!child) {
      child = require(*path ? tree_create(at, name, FileKind_DIRECTORY, 0755)
                            : tree_create(at, name, kind, mode));
    }
    child->fixed = true;
    at = child;
  }
  return at == root ? NULL : at;
}

static void install_package(node *root, cap_id package) {
  char path[MAX_PATH_BYTES + 1];
  uint64_t size = 0;
  for (uint32_t index = 0;; index++) {
    cap_status status = BootPackage_fileAt(package, index, path, sizeof path, &size);
    if (status == CAP_TOO_SMALL) continue;  // No client could name it.
    CAP_CHECK(status);
    if (!*path) return;
    node *file = install(root, path, FileKind_REGULAR, 0555);
    if (!file) continue;
    file->size = size;
    if (!(file->packaged_path = strdup(path))) require(NULL);
  }
}

int main(int argc, char **argv) {
  int most_open = argc > 1 ? atoi(argv[1]) : USUAL_MOST_OPEN;
  if (argc > 2 || most_open <= 0) cap_die("its one argument is how many files may be open");
  cap_id requests = cap_need("requests", Endpoint_ID);
  cap_need("memory", VirtualMemory_ID);
  cap_need("manager", CapabilityManager_ID);

  node *root = require(node_new(FileKind_DIRECTORY, 0755));
  root->name = "";
  root->fixed = true;
  cap_id package = cap_find_interface(BootPackage_ID);
  if (package) install_package(root, package);
  install(root, "/tmp", FileKind_DIRECTORY, 01777);
  install(root, "/dev/null", FileKind_DEVICE, 0666);
  node *zero = install(root, "/dev/zero", FileKind_DEVICE, 0666);
  if (zero) zero->reads_zeros = true;
  serve(requests, root, (uint32_t)most_open);
  return 0;
}
