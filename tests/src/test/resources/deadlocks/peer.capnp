@0xe4c2a7b19d3f5062;

interface Peer {
  meet @0 (other :Peer);
  relay @1 (hops :UInt8);
  find @2 () -> (found :Peer);
}
