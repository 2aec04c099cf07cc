// A sealer and its unsealer: anyone can carry a sealed box, and only the matching unsealer opens
// it. The box has no methods. The server recognizes it as one of its own objects.
#include "pattern.h"

typedef struct {
  uintptr_t brand;
  char secret[];
} box;

static const SealedBox_handlers box_handlers;

static cap_status seal(cap_request *request, Sealer_seal_params params,
                       Sealer_seal_results_builder results) {
  const char *secret = Sealer_seal_params_get_secret(params);
  box *made = allocate(sizeof *made + strlen(secret) + 1);
  made->brand = (uintptr_t)request->context;
  strcpy(made->secret, secret);
  Sealer_seal_results_set_box(results, cap_move(cap_new(SealedBox, &box_handlers, made, free)));
  return CAP_OK;
}

static cap_status unseal(cap_request *request, Unsealer_unseal_params params,
                         Unsealer_unseal_results_builder results) {
  const box *given = cap_unwrap(SealedBox, Unsealer_unseal_params_get_box(params), &box_handlers);
  if (!given || given->brand != (uintptr_t)request->context) {
    return cap_raise(request, CAP_FAILED, "this is not my brand of box");
  }
  Unsealer_unseal_results_set_secret(results, given->secret);
  return CAP_OK;
}

// A brand is only a number that is never used twice, so it serves as the context itself.
static cap_status create(cap_request *request, Brands_create_results_builder results) {
  static const Sealer_handlers sealer = {.seal = seal};
  static const Unsealer_handlers unsealer = {.unseal = unseal};
  void *brand = (void *)++*(uintptr_t *)request->context;
  Brands_create_results_set_sealer(results, cap_move(cap_new(Sealer, &sealer, brand, NULL)));
  Brands_create_results_set_unsealer(results, cap_move(cap_new(Unsealer, &unsealer, brand, NULL)));
  return CAP_OK;
}

static void server(cap_id requests) {
  static const Brands_handlers handlers = {.create = create};
  static uintptr_t last_brand;
  CAP_CHECK(cap_export(requests, Brands_service(&handlers, &last_brand)));
}

static void client(void) {
  cap_id brands = cap_need("server", Brands_ID), sealer, unsealer, other_unsealer, sealed;
  char secret[64];
  CAP_CHECK(Brands_create(brands, &sealer, &unsealer));
  CAP_CHECK(Brands_create(brands, NULL, &other_unsealer));
  CAP_CHECK(Sealer_seal(sealer, "attack at dawn", &sealed));
  CAP_CHECK(Unsealer_unseal(unsealer, cap_copy(sealed), secret, sizeof secret));
  cap_printf("sealer: its own unsealer finds \"%s\"\n", secret);
  if (Unsealer_unseal(other_unsealer, cap_copy(sealed), secret, sizeof secret) != CAP_OK) {
    cap_printf("sealer: another says \"%s\"\n", cap_last_message());
  }
}

int main(void) { return play(server, client); }
