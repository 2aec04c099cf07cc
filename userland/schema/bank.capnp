@0xaf2a144af19a47a2;
# The bank of the race demo.

interface Bank {
  # One account, which every holder may change.

  getBalance @0 () -> (balance :Int64);
  setBalance @1 (balance :Int64);

  add @2 (amount :Int64);
  # Reads and writes in one call, so that no other call can come between.
}
