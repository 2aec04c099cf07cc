// Init starts the manifest's services, wires them together, and supervises them. It is an ordinary
// program: all that it can do comes from the capabilities that the kernel gives it at boot.
#ifndef INIT_H
#define INIT_H

#include <capvm/capvm.h>

typedef struct service service;

// One of a service's capabilities.
typedef struct {
  cap_grant grant;  // For an endpoint or an import, `grant.cap.id` is init's own hold on it.
  bool held;        // Whether init must release that once the service cannot start again.
  bool non_delegable;
  service *exporter;  // For an import.
} wire;

struct service {
  Service spec;
  const char *name;
  wire *wires;
  uint32_t wire_count;

  cap_id job;  // All its instances run in this. It is zero if init holds no job to make it from.

  bool serves;            // Whether it owns an endpoint.
  uint32_t live_imports;  // Facets of its endpoints whose services have not ended for good.

  uint32_t restarts;
  uint64_t backoff;
  cap_id handle;  // Zero between instances.

  // The wait for the running instance, or the pause before the next.
  cap_call call;
  cap_word params[8];
  cap_word results[MIN_RESULT_BYTES / 8];
};

typedef struct {
  service *services;
  uint32_t count;
} roster;

// manifest.c
SystemManifest read_manifest(void);
void approve_prefixes(SystemManifest manifest);
void *allocate(size_t count, size_t size);

// jobs.c
void make_job(service *service);
bool job_has_ended(const service *service);

// wiring.c
roster wire_services(Service_list specs);
void release_wires(service *service);

// order.c: the services, each after those that it imports from.
service **start_order(roster roster);

// spawn.c
cap_status spawn(service *service);

// endings.c
typedef struct {
  char text[40];
} phrase;

bool is_expected(Service spec, cap_ending ending);
phrase describe_ending(cap_ending ending);
phrase describe_expectation(Service spec);
phrase describe_duration(uint64_t nanoseconds);

// supervise.c
_Noreturn void supervise(roster roster);

#endif
