// Runs that try the page of `capvm view`: text that looks like markup, crowds and long histories.
#include <capvm/capvm.h>

#include "store.capnp.h"

static const char MARKUP[] = "</script><img src=x onerror=alert(1)>\xe2\x80\xae";

static cap_status put(cap_request *request, Store_put_params params) {
  const char *key = Store_put_params_get_key(params);
  return key[0] == '<' ? cap_raise(request, CAP_FAILED, "<!-- %s", key) : CAP_OK;
}

// Serves `count` children, which each get their name as the key to put.
static int serve_children(const char *mode, int count) {
  cap_id owner = 0;
  CAP_CHECK(CapabilityManager_createEndpoint(cap_need("manager", 0), Store_ID, &owner));
  for (int i = 0; i < count; i++) {
    char name[48];
    if (!strcmp(mode, "markup")) {
      cap_snprintf(name, sizeof name, "%s", MARKUP);
    } else if (!strcmp(mode, "unlike")) {
      cap_snprintf(name, sizeof name, "%c%c", 'a' + i / 26, 'a' + i % 26);
    } else {
      cap_snprintf(name, sizeof name, "worker-%d", i);
    }
    cap_grant grants[] = {cap_grant_client(name, Store_ID, owner, i),
                          cap_grant_raw("console", Console_ID, cap_copy(cap_need("console", 0)))};
    const char *args[] = {name, "child", strcmp(mode, "long") ? "once" : "often", NULL};
    cap_spawn_options options = {.binary = "/bin/view-subject",
                                 .name = name,
                                 .args = args,
                                 .grants = grants,
                                 .grant_count = 2,
                                 .stack_bytes = 128 << 10};
    cap_child child;
    CAP_CHECK(cap_spawn(cap_need("spawner", 0), &options, &child));
  }
  return Store_serve(owner, &(Store_handlers){.put = put}, NULL);
}

static int child(const char *name, int calls) {
  cap_printf("I am %s\n", name);
  for (int i = 0; i < calls; i++) Store_put(cap_need(name, Store_ID), name, "\"&amp;'");
  return 0;
}

int main(int argc, char **argv) {
  if (argc == 3) return child(argv[0], strcmp(argv[2], "often") ? 1 : 210000);
  int is_crowd = !strcmp(argv[1], "alike") || !strcmp(argv[1], "unlike");
  return serve_children(argv[1], is_crowd ? 200 : 1);
}
