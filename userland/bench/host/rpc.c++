// The work "object" on Cap'n Proto's own RPC, between two processes over a socket pair.
#include <capnp/rpc-twoparty.h>
#include <kj/async-io.h>
#include <sys/socket.h>
#include <unistd.h>

#include "echo.capnp.h"

extern "C" {
#define _Noreturn __attribute__((__noreturn__))
#include "driver.h"
}

namespace {

class StepServer final : public Step::Server {
 public:
  explicit StepServer(uint64_t position) : at(position) {}

  kj::Promise<void> next(NextContext context) override {
    context.getResults().setStep(kj::heap<StepServer>(at + 1));
    return kj::READY_NOW;
  }

  kj::Promise<void> position(PositionContext context) override {
    context.getResults().setPosition(at);
    return kj::READY_NOW;
  }

 private:
  uint64_t at;
};

Step::Client *first;
kj::WaitScope *scope;

uint64_t make_call_and_drop(uint64_t count) {
  uint64_t checksum = 0;
  while (count--) {
    Step::Client step = first->nextRequest().send().wait(*scope).getStep();
    checksum += step.positionRequest().send().wait(*scope).getPosition();
  }
  return checksum;
}

}  // namespace

int main() {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0) fail("cannot make a socket pair");
  pid_t child = fork();
  if (child < 0) fail("cannot fork");
  close(ends[child != 0]);
  kj::AsyncIoContext io = kj::setupAsyncIo();
  kj::Own<kj::AsyncIoStream> stream = io.lowLevelProvider->wrapSocketFd(ends[child == 0]);
  if (child == 0) {
    capnp::TwoPartyClient server(*stream, kj::heap<StepServer>(0), capnp::rpc::twoparty::Side::SERVER);
    server.onDisconnect().wait(io.waitScope);
    return 0;
  }
  capnp::TwoPartyClient client(*stream);
  Step::Client step = client.bootstrap().castAs<Step>();
  first = &step;
  scope = &io.waitScope;
  static const work works[] = {{"object", make_call_and_drop}};
  serve_requests(works, 1);
}
