@0xd3f1c86a5be7290d;
# Unix sockets, and TCP and UDP on loopback. `builtin:net` serves them, and the Linux layer is a
# client. They behave as Linux's do, except that no call here blocks: see `Stall`.

$import "/capvm/ring.capnp".cPrefix("capvm");

using File = import "files.capnp".File;

const maxSocketNameBytes :UInt32 = 108;
const maxPassedFiles :UInt32 = 16;          # In one message.
const maxDataBytesWithFiles :UInt32 = 61440;  # Otherwise `maxFileDataBytes`.

enum SocketError {
  # An expected failure. Each stands for the Linux error beside it.

  none @0;
  wouldBlock @1;          # EAGAIN
  invalid @2;             # EINVAL
  notSupported @3;        # EOPNOTSUPP
  wrongFamily @4;         # EAFNOSUPPORT
  wrongKind @5;           # EPROTOTYPE
  noSuchOption @6;        # ENOPROTOOPT
  addressInUse @7;        # EADDRINUSE
  addressNotLocal @8;     # EADDRNOTAVAIL
  unreachable @9;         # ENETUNREACH
  needsAddress @10;       # EDESTADDRREQ
  notConnected @11;       # ENOTCONN
  alreadyConnected @12;   # EISCONN
  inProgress @13;         # EINPROGRESS
  stillInProgress @14;    # EALREADY
  connectionRefused @15;  # ECONNREFUSED
  connectionReset @16;    # ECONNRESET
  connectionAborted @17;  # ECONNABORTED
  brokenPipe @18;         # EPIPE
  messageTooLong @19;     # EMSGSIZE
  notPermitted @20;       # EPERM
  denied @21;             # EACCES
  tooManyOpen @22;        # ENFILE
  noBuffers @23;          # ENOBUFS
  tooManyPassed @24;      # ETOOMANYREFS
}

enum SocketFamily {
  none @0;
  unix @1;
  ipv4 @2;
  ipv6 @3;
  other @4;    # One that no socket has, which calls refuse as Linux would.
  netlink @5;  # Datagrams that only answer Linux's requests to list interfaces and addresses.
}

enum SocketKind {
  stream @0;    # TCP, or a Unix stream.
  datagram @1;  # UDP, or Unix datagrams.
  sequence @2;  # A Unix connection that keeps the bounds of its messages.
  lite @3;      # UDP-Lite, which is UDP with ports of its own.
}

struct SocketAddress {
  family @0 :SocketFamily;

  bytes @1 :Data;
  # An IP address of 4 or 16 bytes, in network order. For a Unix socket: nothing if it has no name,
  # a zero byte and an abstract name, or a path.

  port @2 :UInt16;

  node @3 :UInt64;
  # With a path: the id of the node that `Directory.makeNode` made there. The id finds the socket,
  # and the path is only reported. For netlink: the socket's number, or zero for the service.
}

struct Stall {
  # Comes with `wouldBlock`, and with a connection that is in progress. If `wait` is set, the caller
  # should call `File.watch` with these events and this serial, and then try again.

  wait @0 :Bool;  # Neither the call nor the socket's flags said not to.
  events @1 :UInt16;
  serial @2 :UInt64;
  timeout @3 :UInt64;  # The socket's, in nanoseconds. Zero means none.
}

struct PassedFile {
  file @0 :File;
  tag @1 :UInt64;  # Whatever the sender wants the receiver to know about it.
}

struct DatagramHeader {
  # What a sender of UDP may choose, and what a receiver gets if its options ask for it.

  hopLimit @0 :Int16 = -1;      # Only over IPv6, as is the next.
  trafficClass @1 :Int16 = -1;
  local @2 :SocketAddress;      # The host to send from, or that it was sent to.
}

enum SocketOption {
  # Linux's socket options, with their defaults and ranges.

  family @0;       # A SocketFamily. This and the next five can only be read.
  kind @1;         # A SocketKind.
  error @2;        # A SocketError. Reading it clears it.
  listening @3;
  peerProcess @4;  # What a Unix socket's peer gave as `process` when it connected or listened.
  atMark @5;       # Whether the urgent byte is next.
  unreadBytes @6;  # Of a stream, or of the next datagram. It can only be read, as can the next.
  unsentBytes @7;
  reuseAddress @8;
  reusePort @9;
  broadcast @10;
  sendBuffer @11;  # As on Linux, setting either buffer's size doubles it.
  receiveBuffer @12;
  receiveLowWater @13;
  sendTimeout @14;  # In nanoseconds. Zero means none.
  receiveTimeout @15;
  linger @16;       # With `lingerSeconds` zero, closing resets a TCP connection.
  lingerSeconds @17;
  urgentInline @18;
  passProcess @19;  # Has `receive` give the sender's process.
  ipv6Only @20;
  reportErrors @21;  # Has a UDP socket hear of refusals even if it is not connected.
  reportErrors6 @22;
  reportLocal @23;  # These four ask for the parts of a DatagramHeader.
  reportLocal6 @24;
  reportHopLimit @25;
  reportTrafficClass @26;
  hopLimit @27;
  trafficClass @28;
  sendCoverage @29;  # UDP-Lite drops a datagram whose checksum covers less than the receiver asks.
  receiveCoverage @30;

  # The rest are kept, but change nothing where no packet is ever delayed, routed or lost.
  keepAlive @31;
  dontRoute @32;
  priority @33;
  typeOfService @34;
  timeToLive @35;
  noDelay @36;
  cork @37;
  quickAck @38;
  keepIdle @39;
  keepInterval @40;
  keepCount @41;
  userTimeout @42;
}

interface Network {
  # One space of names and ports. Whoever holds it can reach every socket that was bound in it.
  #
  # A `process` parameter is the number by which the caller wants to be known to its peers. The
  # service cannot check it.

  open @0 (family :SocketFamily, kind :SocketKind) -> (error :SocketError, socket :Socket);

  pair @1 (kind :SocketKind, process :UInt32) -> (error :SocketError, first :Socket, second :Socket);
  # Two Unix sockets that are connected to each other.
}

interface Socket extends(File) {
  # `read` and `write` are a plain `receive` and `send`. It closes when its last capability is gone.

  bind @0 (address :SocketAddress) -> (error :SocketError);
  # Port zero, or a Unix address without a name, picks a free one.

  listen @1 (backlog :UInt32, process :UInt32) -> (error :SocketError);

  accept @2 () -> (error :SocketError, stall :Stall, socket :Socket, peer :SocketAddress);

  connect @3 (address :SocketAddress, process :UInt32) -> (error :SocketError, stall :Stall);
  # A TCP socket that may not wait gives `inProgress`, and the next call gives the outcome. An
  # address of the family `none` ends an association.

  send @4 (data :Data, more :Bool, to :SocketAddress, files :List(PassedFile), urgent :Bool,
           dontWait :Bool, continuing :Bool, process :UInt32, header :DatagramHeader)
      -> (error :SocketError, stall :Stall, sent :UInt32);
  # A stream may take only a part. `more` says that the caller had more than fits a call, which is
  # too long for a datagram. With `urgent`, the last byte goes out of band. `continuing` says that
  # the caller has moved some data already, so a pending error should be kept for its next call.

  receive @5 (maxBytes :UInt32, peek :Bool, urgent :Bool, dontWait :Bool, continuing :Bool)
      -> (error :SocketError, stall :Stall, data :Data, size :UInt32, from :SocketAddress,
          files :List(PassedFile), process :Int64 = -1, header :DatagramHeader, boundary :Bool);
  # `size` is that of the whole datagram, of which the rest is lost. From a stream, empty data means
  # the end, and `boundary` that what follows should not be joined to this. A peek also gives a
  # `Stall`, if more may come.

  shutdown @6 (receiving :Bool, sending :Bool) -> (error :SocketError);

  address @7 (ofPeer :Bool) -> (error :SocketError, address :SocketAddress);

  getOption @8 (option :SocketOption) -> (error :SocketError, value :Int64);

  setOption @9 (option :SocketOption, value :Int64) -> (error :SocketError);
}
