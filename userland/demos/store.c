// A key-value server. It tells its clients apart by badge, which they cannot change.
#include <capvm/capvm.h>

#include "store.capnp.h"

typedef struct entry {
  char *key;
  char *value;
  uint64_t owner;  // The badge that first wrote it.
  struct entry *next;
} entry;

static entry *entries;

static entry *find(const char *key) {
  entry *at = entries;
  while (at && strcmp(at->key, key) != 0) at = at->next;
  return at;
}

static entry *add(const char *key, uint64_t owner) {
  entry *fresh = malloc(sizeof *fresh);
  char *copy = strdup(key);
  if (!fresh || !copy) {
    free(fresh);
    free(copy);
    return NULL;
  }
  *fresh = (entry){.key = copy, .owner = owner, .next = entries};
  return entries = fresh;
}

static cap_status put(cap_request *request, Store_put_params params) {
  const char *key = Store_put_params_get_key(params);
  entry *target = find(key);
  if (target && target->owner != request->badge) {
    return cap_raise(request, CAP_FAILED, "\"%s\" belongs to badge %lu", key, target->owner);
  }
  char *value = strdup(Store_put_params_get_value(params));
  if (value && !target) target = add(key, request->badge);
  if (!value || !target) {
    free(value);
    return cap_raise(request, CAP_OVERLOADED, "the store is full");
  }
  free(target->value);
  target->value = value;
  cap_printf("store:   badge %lu wrote \"%s\"\n", request->badge, key);
  return CAP_OK;
}

static cap_status get(cap_request *request, Store_get_params params,
                      Store_get_results_builder results) {
  entry *found = find(Store_get_params_get_key(params));
  if (!found) return cap_raise(request, CAP_FAILED, "no such key");
  Store_get_results_set_value(results, found->value);
  return CAP_OK;
}

int main(void) {
  cap_id requests = cap_need("requests", Endpoint_ID);
  CAP_CHECK(Store_serve(requests, &(Store_handlers){.put = put, .get = get}, NULL));
  cap_printf("store:   my last client is gone, so I am done\n");
  return 0;
}
