// The one-line init of the boot benchmark.
#include <stdio.h>
#include <sys/reboot.h>
#include <termios.h>
#include <unistd.h>

int main(void) {
  puts("Hello from Linux!");
  fflush(stdout);
  tcdrain(STDOUT_FILENO);
  // QEMU ends at a reboot. Anywhere but as init, this must not touch the machine.
  return getpid() == 1 ? reboot(RB_AUTOBOOT) : 0;
}
