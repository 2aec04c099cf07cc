@0xd3a1c95e7b204f61;

interface Bank {
  pay @0 (amount :UInt32);
}
