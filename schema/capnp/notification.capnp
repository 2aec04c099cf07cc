@0xd7c3a1f09b5e4c62;
# Notifications: a word of bits that senders set, without ever waiting, and a receiver collects.

interface Notification {
  # The right to wait. It cannot signal, except by making a `Notifier`.

  mint @0 (bits :UInt64) -> (notifier :Notifier);
  # Makes the right to set these bits, of which there must be at least one.

  wait @1 () -> (bits :UInt64);
  # Waits until some bit is set, then returns the word and clears it. Waiters take turns, oldest
  # first. With no bit set, it fails as disconnected once the last notifier is gone.

  poll @2 () -> (bits :UInt64);
  # Returns the word, which may be zero, and clears it.
}

interface Notifier {
  # The right to signal. It cannot wait, nor learn whether anybody does.

  signal @0 ();
  # Sets this notifier's bits. It never waits and uses no quota, so repeated signals merge.
}
