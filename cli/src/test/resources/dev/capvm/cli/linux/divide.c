// A shared library for program.cpp.
int divisions;

int divide(int dividend, const int *divisor) {
  divisions++;
  return dividend / *divisor;  // fault
}
