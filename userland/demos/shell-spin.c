// Never ends, and never calls the kernel. It needs nothing, and only "kill" stops it.
int main(void) {
  for (;;) continue;
}
