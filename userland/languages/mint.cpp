// The mint of docs/patterns.md, in C++ for the host's g++. Only the mint makes money, and to pay is
// to hand over a purse.
#include <capvm/capvm.h>

#include <cstdint>
#include <iostream>
#include <limits>
#include <stdexcept>
#include <string>

#include "patterns.capnp.h"

namespace {

class Purse {
 public:
  explicit Purse(std::uint64_t amount) : balance_(amount) {}

  // Makes a purse that lasts until its last capability is gone.
  static cap_transfer make(std::uint64_t amount) {
    auto destroy = [](void *purse) { delete static_cast<Purse *>(purse); };
    return cap_move(cap_new(Purse, &handlers, new Purse(amount), destroy));
  }

  ~Purse() { std::cout << "mint: a purse with " << balance_ << " is gone\n"; }

 private:
  static Purse &of(cap_request *request) { return *static_cast<Purse *>(request->context); }

  static cap_status balance(cap_request *request, Purse_balance_results_builder results) {
    Purse_balance_results_set_amount(results, of(request).balance_);
    return CAP_OK;
  }

  static cap_status sprout(cap_request *, Purse_sprout_results_builder results) {
    Purse_sprout_results_set_purse(results, make(0));
    return CAP_OK;
  }

  // An exception must not leave a handler, so this one becomes the caller's.
  static cap_status deposit(cap_request *request, Purse_deposit_params params) try {
    void *source = cap_unwrap(Purse, Purse_deposit_params_get_source(params), &handlers);
    of(request).take(Purse_deposit_params_get_amount(params), static_cast<Purse *>(source));
    return CAP_OK;
  } catch (const std::exception &e) {
    return cap_raise(request, CAP_FAILED, "%s", e.what());
  }

  void take(std::uint64_t amount, Purse *source) {
    if (!source) throw std::invalid_argument("that is no purse of this mint");
    if (source->balance_ < amount) {
      throw std::range_error("it holds only " + std::to_string(source->balance_));
    }
    source->balance_ -= amount;
    balance_ += amount;
  }

  static constexpr Purse_handlers handlers = {balance, sprout, deposit};

  std::uint64_t balance_;
};

// Since all the money fits in 64 bits, no deposit can overflow.
cap_status issue(cap_request *request, Mint_issue_params params,
                 Mint_issue_results_builder results) {
  auto &unissued = *static_cast<std::uint64_t *>(request->context);
  std::uint64_t amount = Mint_issue_params_get_amount(params);
  if (amount > unissued) return cap_raise(request, CAP_FAILED, "that is too much");
  unissued -= amount;
  Mint_issue_results_set_purse(results, Purse::make(amount));
  return CAP_OK;
}

}  // namespace

int main() {
  const Mint_handlers handlers = {issue};
  auto unissued = std::numeric_limits<std::uint64_t>::max();
  CAP_CHECK(cap_export(cap_need("requests", Endpoint_ID), Mint_service(&handlers, &unissued)));
  CAP_CHECK(cap_run());
}
