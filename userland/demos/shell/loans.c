// What the shell holds, and how it lends that to a job.
#include "shell.h"
#include "store.capnp.h"

// These act on their holder and cannot travel, so a job that names one gets its own.
static const struct {
  const char *name;
  KernelSource source;
} fresh[] = {
    {"memory", KernelSource_MEMORY},
    {"frames", KernelSource_FRAMES},
    {"manager", KernelSource_MANAGER},
    {"control", KernelSource_CONTROL},
};

static const char *interface_name(uint64_t id) {
#define KNOWN(name) \
  if (id == name##_ID) return #name
  KNOWN(Console);
  KNOWN(Timer);
  KNOWN(Entropy);
  KNOWN(ProcessSpawner);
  KNOWN(BootPackage);
  KNOWN(SecurityPolicy);
  KNOWN(VirtualMemory);
  KNOWN(FrameAllocator);
  KNOWN(CapabilityManager);
  KNOWN(ProcessControl);
  KNOWN(Endpoint);
  KNOWN(Store);
#undef KNOWN
  return id ? NULL : "any";
}

static const cap_set_entry *find_held(const char *name) {
  const cap_set *held = cap_granted();
  for (uint32_t i = 0; i < held->count; i++) {
    if (strcmp(held->entries[i].name, name) == 0) return &held->entries[i];
  }
  return NULL;
}

static bool unknown_capability(const char *name) {
  const char *nearest = NULL;
  for (size_t i = 0; i < COUNT(fresh); i++) {
    if (resembles(name, fresh[i].name)) nearest = fresh[i].name;
  }
  const cap_set *held = cap_granted();
  for (uint32_t i = 0; i < held->count; i++) {
    if (resembles(name, held->entries[i].name)) nearest = held->entries[i].name;
  }
  if (nearest) return complain("no capability \"%s\"\n  did you mean \"%s\"?", name, nearest);
  return complain("no capability \"%s\"\n  \"caps\" lists them; arguments go after --", name);
}

loan *find_loan(loans *lent, const char *name) {
  for (size_t i = 0; i < lent->count; i++) {
    if (strcmp(lent->items[i].name, name) == 0) return &lent->items[i];
  }
  return NULL;
}

static bool make_grant(loan *item, const char *source, cap_grant *grant) {
  for (size_t i = 0; i < COUNT(fresh); i++) {
    if (strcmp(source, fresh[i].name) == 0) {
      *grant = cap_grant_kernel(item->name, fresh[i].source);
      return true;
    }
  }
  const cap_set_entry *held = find_held(source);
  if (!held) return unknown_capability(source);
  cap_id copy;
  cap_status status = CapabilityManager_makeRevocable(cap_find_interface(CapabilityManager_ID),
                                                      held->id, &copy, &item->revoker);
  if (status != CAP_OK) {
    return complain("cannot lend \"%s\": %s %s", source, cap_status_name(status),
                    cap_last_message());
  }
  *grant = cap_grant_raw(item->name, held->interface_id, cap_move(copy));
  return true;
}

bool lend(loans *lent, char *word, cap_grant *grants) {
  char *equals = strchr(word, '=');
  if (equals) *equals = 0;
  if (lent->count == MAX_LOANS) return complain("a job gets at most %d capabilities", MAX_LOANS);
  if (!*word || strlen(word) > MAX_NAME_BYTES) {
    return complain("a capability's name has 1 to %d bytes", (int)MAX_NAME_BYTES);
  }
  if (find_loan(lent, word)) {
    return complain("\"%s\" is named twice\n  rename one, as in other=%s", word, word);
  }
  loan *item = &lent->items[lent->count];
  *item = (loan){0};
  strcpy(item->name, word);
  if (!make_grant(item, equals ? equals + 1 : word, &grants[lent->count])) return false;
  lent->count++;
  return true;
}

bool revoke(loan *item) {
  if (!item->revoker) {
    return complain("\"%s\" is the job's own, and not on loan\n  only \"kill\" takes it away",
                    item->name);
  }
  CAP_CHECK(Revoker_revoke(item->revoker));
  item->revoked = true;
  return true;
}

void end_loans(loans *lent) {
  for (size_t i = 0; i < lent->count; i++) {
    loan *item = &lent->items[i];
    if (item->revoker && revoke(item)) CAP_CHECK(cap_release(item->revoker));
  }
  lent->count = 0;
}

void print_loans(const loans *lent) {
  if (!lent->count) cap_printf(" nothing");
  for (size_t i = 0; i < lent->count; i++) {
    const loan *item = &lent->items[i];
    cap_printf("%s %s%s", i ? "," : "", item->name, item->revoked ? " (revoked)" : "");
  }
  cap_printf("\n");
}

static void print_entry(const char *name, CapEntry entry) {
  uint64_t id = CapEntry_get_interfaceId(entry);
  char interface[20];
  cap_snprintf(interface, sizeof interface, "0x%016lx", id);
  const char *passing = "a revocable copy";
  if (CapEntry_get_transferability(entry) != Transferability_COPY) passing = "nothing";
  for (size_t i = 0; i < COUNT(fresh); i++) {
    if (strcmp(name, fresh[i].name) == 0) passing = "its own";
  }
  if (CapEntry_get_revoked(entry)) passing = "nothing: it is revoked";
  cap_printf("%-10s %-18s %s", name, interface_name(id) ? interface_name(id) : interface, passing);
  if (CapEntry_get_badge(entry)) cap_printf(", with badge %lu", CapEntry_get_badge(entry));
  cap_printf("\n");
}

bool list_caps(char **words) {
  (void)words;
  cap_printf("%-10s %-18s %s\n", "NAME", "INTERFACE", "A JOB THAT NAMES IT GETS");
  const cap_set *held = cap_granted();
  CAP_CALL(call, 64, 4096);
  uint32_t slot = 0;
  do {
    cap_id manager = cap_find_interface(CapabilityManager_ID);
    CapabilityManager_list_params_set_fromSlot(CapabilityManager_list_begin(&call, manager), slot);
    CapabilityManager_list_results results;
    CAP_CHECK(CapabilityManager_list_await(&call, &results));
    CapEntry_list entries = CapabilityManager_list_results_get_entries(results);
    // The table also has the jobs' handles and revokers, which "jobs" shows.
    for (uint32_t i = 0; i < entries.count; i++) {
      CapEntry entry = CapEntry_list_at(entries, i);
      for (uint32_t j = 0; j < held->count; j++) {
        if (held->entries[j].id == CapEntry_get_id(entry))
          print_entry(held->entries[j].name, entry);
      }
    }
    slot = CapabilityManager_list_results_get_nextSlot(results);
  } while (slot);
  for (size_t i = 0; i < COUNT(fresh); i++) {
    if (!find_held(fresh[i].name)) cap_printf("%-10s %-18s its own\n", fresh[i].name, "(not held)");
  }
  return true;
}
