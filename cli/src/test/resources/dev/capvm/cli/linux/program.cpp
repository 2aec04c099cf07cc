// An ordinary Linux program, which does what its argument says.
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <thread>

extern "C" int divide(int dividend, const int *divisor);

int counter;
thread_local int mine = 7;

static void sleeper() {
  pause();  // sleeps
}

static void bump() {
  int seen = counter;
  counter = seen + 1;  // races
}

int main(int argc, char **argv) {
  std::string mode = argc > 1 ? argv[1] : "";
  int two = 2;
  printf("%d\n", divide(8, &two));
  if (mode == "fault") {
    std::thread(sleeper).detach();
    usleep(1000);
    return divide(1, nullptr);  // calls
  }
  if (mode == "throw") throw std::runtime_error("boom");  // throws
  if (mode == "cancel") {
    std::thread thread(sleeper);
    pthread_cancel(thread.native_handle());
    thread.join();
  }
  if (mode == "race") {
    std::thread one(bump), other(bump);
    one.join();
    other.join();
    return counter != 2;
  }
  if (mode == "socket") return socket(AF_INET, SOCK_STREAM, 0) < 0 && argc == 2;
  return 0;
}
