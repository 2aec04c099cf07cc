@0xbb288fc918c7a371;
# Files, directories and pipes. `builtin:fs` serves them, and the libc layer is a client.

$import "/capvm/ring.capnp".cPrefix("capvm");

using BootPackage = import "/capvm/boot.capnp".BootPackage;
using MemoryObject = import "/capvm/memory.capnp".MemoryObject;

const maxPathBytes :UInt32 = 4095;
const maxFileNameBytes :UInt32 = 255;
const maxFileDataBytes :UInt32 = 65536;  # Of one read or write.
const maxListedEntries :UInt32 = 64;

const openRead :UInt8 = 1;
const openWrite :UInt8 = 2;
const openCreate :UInt8 = 4;      # Makes a regular file if there is none.
const openExclusive :UInt8 = 8;   # With openCreate: there must be none.
const openTruncate :UInt8 = 16;
const openDirectory :UInt8 = 32;  # It must be a directory.
const openNoFollow :UInt8 = 64;   # If the last name is a link, it is opened itself, for no access.
const openUnnamed :UInt8 = 128;   # Makes a regular file with no name. The path is a directory's.

# What `File.watch` reports. Those that Linux's `poll` has too have its values.
const eventReadable :UInt16 = 0x1;
const eventUrgent :UInt16 = 0x2;
const eventWritable :UInt16 = 0x4;
const eventError :UInt16 = 0x8;        # A pipe has no reader, or a socket has an error to report.
const eventHungUp :UInt16 = 0x10;      # A pipe's writers are gone, or a socket is shut both ways.
const eventPeerShut :UInt16 = 0x2000;  # A socket's peer will send no more.
const eventPeerCame :UInt16 = 0x4000;  # A pipe's other end is open, or was since this one opened.

const flagAppend :UInt8 = 1;       # Every write goes to the end.
const flagNonBlocking :UInt8 = 2;  # Only kept, for the clients that share a File.

enum FileError {
  # An expected failure. Nothing has changed, and the other results mean nothing.

  none @0;
  notFound @1;
  exists @2;
  notDirectory @3;
  isDirectory @4;
  notEmpty @5;
  nameTooLong @6;
  readOnly @7;     # The file is packaged, or the Directory is read-only.
  denied @8;       # The file's mode forbids it.
  notOpenFor @9;   # The File was not opened for this.
  invalid @10;
  noSpace @11;
  tooLarge @12;
  tooManyOpen @13;
  notSeekable @14;
  wouldBlock @15;  # The pipe is empty or full, or the range is locked.
  brokenPipe @16;  # The pipe has no reader left.
  linkLoop @17;    # The path leads through more than 40 links, or `openNoFollow` met one.
  notPermitted @18;
  busy @19;
  noDevice @20;    # A socket's name cannot be opened.

  # Only sockets give these.
  notConnected @21;
  connectionReset @22;
  connectionRefused @23;
  messageTooLong @24;
  needsAddress @25;

  foreign @26;  # The path leads to what the client must serve itself. See `Directory.expand`.
}

enum FileKind {
  regular @0;
  directory @1;
  pipe @2;
  device @3;
  link @4;
  socket @5;
  counter @6;  # Of `Directory.counter` or `Directory.timer`.
}

struct FileStatus {
  kind @0 :FileKind;
  id @1 :UInt64;       # Never reused by this server.
  size @2 :UInt64;
  mode @3 :UInt16;     # Unix permission bits. The owner's are heeded.
  modified @4 :Int64;  # On the Timer's clock.
  linked @5 :Bool;     # Whether a directory still lists it.
  links @6 :UInt32;    # How many names it has. A directory counts its subdirectories and two more.
  accessed @7 :Int64;
  changed @8 :Int64;   # When it or its status last changed.
  device @9 :UInt32;   # For a device: Linux's number for it.
  readOnly @10 :Bool;  # Whether a write through this Directory would give `readOnly`.
}

interface Directory {
  # A directory and all below it. Every path starts here, with or without a leading `/`, and `..` at
  # the top stays at the top. So does the target of a link, if it starts with `/`.

  open @0 (path :Text, flags :UInt8, mode :UInt16) -> (error :FileError, file :File, kind :FileKind);
  # `flags` is a sum of the `open` constants, and `mode` is for a new file. A named pipe opens at
  # once; `eventPeerCame` tells of its other end.

  status @1 (path :Text) -> (error :FileError, status :FileStatus);

  makeDirectory @2 (path :Text, mode :UInt16) -> (error :FileError);

  remove @3 (path :Text, directory :Bool) -> (error :FileError);
  # A file that is still open lives on without a name.

  rename @4 (from :Text, to :Text) -> (error :FileError);
  # Replaces a file or an empty directory at `to`.

  subdirectory @5 (path :Text, readOnly :Bool) -> (error :FileError, directory :Directory);
  # Less authority, to hand on. It is read-only too if this one is.

  pipe @6 () -> (error :FileError, reader :File, writer :File);
  # A pipe holds 64 KiB at first. A write of up to 4 KiB is never split.

  linkStatus @7 (path :Text) -> (error :FileError, status :FileStatus);
  # As `status`, but does not follow a link that is the last name.

  makeLink @8 (path :Text, target :Text) -> (error :FileError);

  readLink @9 (path :Text) -> (error :FileError, target :Text);

  addName @10 (from :Text, to :Text, follow :Bool) -> (error :FileError);
  # Makes a hard link.

  makeNode @11 (path :Text, kind :FileKind, mode :UInt16) -> (error :FileError);
  # Makes an empty regular file, a named pipe, or a name for a socket.

  renameExactly @12 (from :Text, to :Text, exchange :Bool) -> (error :FileError);
  # Exchanges two names, or else renames only if `to` is free.

  usage @13 () -> (usedBytes :UInt64, usedFiles :UInt64, mostFiles :UInt64);

  counter @14 (value :UInt64, oneAtATime :Bool) -> (error :FileError, file :File);
  # A number that a write of 8 bytes adds to, and a read of 8 bytes takes, as Linux's eventfd.

  timer @15 () -> (error :FileError, file :File);
  # A counter that cannot be written, and that `File.setTimer` makes count, as Linux's timerfd.

  expand @16 (path :Text) -> (error :FileError, path :Text);
  # The same path with no links, `.` or `..`. What lies in /proc, and /dev/random, /dev/urandom and
  # /dev/tty, depend on who asks, so each client serves them itself. After `foreign`, this says which
  # of those the path means.

  nameFile @17 (file :File, path :Text) -> (error :FileError);
  # Gives a first name to a file that `openUnnamed` made without `openExclusive`.
}

interface File {
  # An open file, directory, device or end of a pipe. All copies of the capability share one
  # position, and it closes when the last is gone. Only `wait` and `watch` block.

  read @0 (maxBytes :UInt32, at :Int64 = -1) -> (error :FileError, data :Data);
  # Reads at an offset, or if that is negative, at the position, which then advances. Empty data
  # means the end.

  write @1 (data :Data, at :Int64 = -1, append :Bool) -> (error :FileError, written :UInt32);

  seek @2 (offset :Int64, from :Origin) -> (error :FileError, position :Int64);

  status @3 () -> (status :FileStatus);

  resize @4 (size :UInt64) -> (error :FileError);

  setMode @5 (mode :UInt16) -> (error :FileError);

  setModified @6 (modified :Int64) -> (error :FileError);

  list @7 () -> (error :FileError, entries :List(Entry));
  # Up to `maxListedEntries` from the position on, which stays. The first two are `.` and `..`.

  locate @8 () -> (error :FileError, path :Text, packagedPath :Text);
  # Its present path in the Directory that opened it, and its path in the boot image if it has one.

  poll @9 () -> (ready :Bool, peerGone :Bool);
  # Whether a pipe has data for its reader or room for its writer. Other files are always ready.

  wait @10 ();
  # Completes once `poll` would give either result, and perhaps sooner.

  lock @11 (owner :UInt32, kind :Lock, start :UInt64, end :UInt64, onlyTest :Bool)
      -> (error :FileError, holder :UInt32, kind :Lock, start :UInt64, end :UInt64);
  # Sets the owner's advisory lock on the bytes from `start` up to `end`, or describes one that is in
  # the way. Clients choose their own numbers; zero stands for this File. A lock ends with its File.
  # The serial of `watch` rises whenever a lock may have been given up.

  share @12 (at :UInt64, size :UInt64)
      -> (error :FileError, memory :MemoryObject, offset :UInt64, size :UInt64);
  # The pages of a regular file from `at` on, to map: they lie at `offset` in `memory`, which is
  # writable if this File is. The size may be less than was asked for, and is zero past the end for a
  # reader. All numbers are multiples of 4096. A packaged file gives `readOnly`.

  watch @13 (wanted :UInt16, after :UInt64, wait :Bool) -> (events :UInt16, serial :UInt64);
  # Gives all the `event` bits that hold now. `serial` is above zero, and rises whenever data or room
  # arrives or a bit comes on. With `wait`, it completes only when the serial is above `after` and
  # `eventError`, `eventHungUp` or a wanted bit holds. It then completes before the call that caused
  # that does, so a watch that is still pending shows that nothing has happened.

  setFlags @14 (mask :UInt8, flags :UInt8) -> (flags :UInt8);
  # Changes those of the `flag` bits that are in the mask, and gives all of them.

  setAccessed @15 (accessed :Int64) -> (error :FileError);

  package @16 () -> (error :FileError, package :BootPackage, path :Text);
  # A package of only this file, to map it from. It must be open for reading. A file that is not
  # packaged, or has been changed, gives `invalid`.

  reopen @17 (flags :UInt8) -> (error :FileError, file :File);
  # Opens the same file or pipe again, named or not, as its mode allows. It gives no access that
  # this File lacks.

  setTimer @18 (change :Bool, delay :UInt64, period :UInt64)
      -> (error :FileError, delay :UInt64, period :UInt64);
  # Gives what is left of a timer's setting. With `change`, it then clears the count and takes the new
  # one, where a delay of zero stops it. All are in nanoseconds.

  peek @19 (maxBytes :UInt32) -> (error :FileError, data :Data);
  # Reads from a pipe, and leaves the data there.

  setCapacity @20 (bytes :UInt32) -> (error :FileError, bytes :UInt32);
  # Rounds up to a power of two from 4 KiB to 1 MiB, and lets a pipe hold that. Zero only asks.

  enum Origin {
    start @0;
    position @1;
    end @2;
  }

  enum Lock {
    shared @0;
    exclusive @1;
    none @2;
  }

  struct Entry {
    name @0 :Text;
    kind @1 :FileKind;
    id @2 :UInt64;
    next @3 :Int64;  # The position after this entry.
  }
}
