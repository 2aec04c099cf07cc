// Started as "tour", this program spawns itself once for each scene, under that scene's name.
#include "scenes.h"

cap_id console, timer, spawner, control, memory, frames, manager;

static const struct {
  const char *name;
  void (*show)(void);
} scenes[] = {
    {"fork", show_fork},           {"exec", show_exec},
    {"threads", show_threads},     {"states", show_states},
    {"tree", show_tree},           {"pids", show_pids},
    {"areas", show_areas},         {"accounting", show_accounting},
    {"leftovers", show_leftovers},
};

enum { SCENES = sizeof scenes / sizeof *scenes };

static cap_child spawn_scene(const char *name) {
  cap_grant grants[] = {
      cap_grant_raw("console", Console_ID, cap_copy(console)),
      cap_grant_raw("timer", Timer_ID, cap_copy(timer)),
      cap_grant_raw("spawner", ProcessSpawner_ID, cap_copy(spawner)),
      cap_grant_kernel("control", KernelSource_CONTROL),
      cap_grant_kernel("memory", KernelSource_MEMORY),
      cap_grant_kernel("frames", KernelSource_FRAMES),
      cap_grant_kernel("manager", KernelSource_MANAGER),
  };
  cap_spawn_options options = {.binary = PROGRAM,
                               .name = name,
                               .grants = grants,
                               .grant_count = sizeof grants / sizeof *grants};
  cap_child child;
  cap_printf("== %s\n", name);
  CAP_CHECK(cap_spawn(spawner, &options, &child));
  return child;
}

static void tour(void) {
  for (size_t i = 0; i < SCENES - 1; i++) {
    cap_child scene = spawn_scene(scenes[i].name);
    if (wait_for(scene) != 0) cap_die("the scene \"%s\" failed", scenes[i].name);
    CAP_CHECK(cap_release(scene.handle));
  }
  spawn_scene(scenes[SCENES - 1].name);  // It never ends, so the machine halts around it.
  nap(100);
}

int main(int argc, char **argv) {
  console = cap_need("console", Console_ID);
  control = cap_need("control", ProcessControl_ID);
  timer = cap_find("timer", Timer_ID);
  spawner = cap_find("spawner", ProcessSpawner_ID);
  memory = cap_find("memory", VirtualMemory_ID);
  frames = cap_find("frames", FrameAllocator_ID);
  manager = cap_find("manager", CapabilityManager_ID);

  if (argc == 2 && strcmp(argv[0], "exec") == 0) {
    show_exec_done(argv);
    return 0;
  }
  for (size_t i = 0; i < SCENES; i++) {
    if (strcmp(argv[0], scenes[i].name) == 0) {
      scenes[i].show();
      return 0;
    }
  }
  tour();
  return 0;
}
