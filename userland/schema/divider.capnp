@0xe6dec4aa0ecabf88;
# The server of images/supervision.toml.

interface Divider {
  divide @0 (dividend :Int32, divisor :Int32) -> (quotient :Int32);
}
