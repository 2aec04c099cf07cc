// An in-memory file system, which also shows the boot image's files. Nothing in it ever waits for a
// client. Each file uses only those in the rows below its own.
//
//   directory, file            the two interfaces
//   opening, handles           making and serving handles
//   io, describe, readiness    what is done through a handle
//   pipe, counter, locks       the state that is neither names nor bytes
//   naming, path, packaged     the rules of names
//   entry, node                the tree
//   content, chunks, extents   the bytes of regular files
#include "handles.h"
#include "interfaces.h"
#include "packaged.h"

// Each open file keeps a RECV pending, and a service may by default have 1024 calls outstanding.
#define USUAL_MOST_OPEN 1000

// Adds a node that stays, unless the image has put something there, and returns what is there.
static node *install(node *directory, const char *name, FileKind kind, uint16_t mode,
                     uint32_t device) {
  if (!is_directory(directory)) return directory;
  if (packaged_load(directory)) cap_die("out of memory");
  entry *there = entry_find(directory, name);
  if (there) return there->file;
  if (!(there = entry_add_new(directory, name, kind, mode))) cap_die("out of memory");
  there->file->fixed = true;
  if (device) there->file->device = device;
  return there->file;
}

int main(int argc, char **argv) {
  int most_open = argc > 1 ? atoi(argv[1]) : USUAL_MOST_OPEN;
  if (argc > 2 || most_open <= 0) cap_die("its one argument is how many files may be open");
  cap_id requests = cap_need("requests", Endpoint_ID);
  cap_need("memory", VirtualMemory_ID);
  cap_need("manager", CapabilityManager_ID);

  node *root = node_new(FileKind_DIRECTORY, 0755);
  if (!root) cap_die("out of memory");
  root->names = 1;
  root->fixed = true;
  packaged_attach(root);
  node *temporary = install(root, "tmp", FileKind_DIRECTORY, 01777, 0);
  if (is_directory(temporary)) temporary->mode = 01777;
  node *devices = install(root, "dev", FileKind_DIRECTORY, 0755, 0);
  install(devices, "null", FileKind_DEVICE, 0666, DEVICE_NULL);
  install(devices, "zero", FileKind_DEVICE, 0666, DEVICE_ZERO);
  install(devices, "full", FileKind_DEVICE, 0666, DEVICE_FULL);
  install(devices, "shm", FileKind_DIRECTORY, 01777, 0);
  serve(requests, root, (uint32_t)most_open, &directory_handlers, &file_handlers);
  return 0;
}
