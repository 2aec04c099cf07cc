#include "cases.h"

// This program's path in the image.
#define SELF getenv("SELF")

static cap_mutex lock;
static int counter;
static _Thread_local int own = 7;

static void *count(void *argument) {
  EXPECT(own++ == 7);
  for (int i = 0; i < 20; i++) {
    cap_mutex_lock(&lock);
    int seen = counter;
    CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 1000));
    counter = seen + 1;
    cap_mutex_unlock(&lock);
  }
  *(cap_ring **)argument = cap_current_ring();
  return argument;
}

void threads(void) {
  cap_thread workers[3];
  cap_ring *rings[3];
  for (int i = 0; i < 3; i++) CAP_CHECK(cap_thread_create(&workers[i], count, &rings[i]));
  for (int i = 0; i < 3; i++) {
    void *value;
    CAP_CHECK(cap_thread_join(&workers[i], &value));
    EXPECT(value == &rings[i] && rings[i] != cap_current_ring());
  }
  EXPECT(counter == 60 && own == 7 && rings[0] != rings[1]);
}

void child(void) {
  EXPECT(cap_granted()->count == 2 && cap_find("console", Console_ID) && malloc(1));
  exit(atoi(getenv("CODE")));
}

static const char *const child_args[] = {"child", "child", NULL};

static void expect_exit(cap_child child, int code) {
  cap_ending ending;
  CAP_CHECK(cap_wait(child.handle, &ending));
  EXPECT(ending.kind == ExitRecord_EXITED && ending.code == code && ending.shell_status == code);
}

void spawning(void) {
  cap_id spawner = cap_need("spawner", ProcessSpawner_ID);
  cap_grant grants[] = {
      cap_grant_raw("console", Console_ID, cap_copy(cap_need("console", Console_ID))),
      cap_grant_kernel("memory", KernelSource_MEMORY)};
  cap_spawn_options options = {.binary = SELF,
                               .name = "child",
                               .args = child_args,
                               .environment = (const char *[]){"CODE=42", NULL},
                               .grants = grants,
                               .grant_count = 2};
  cap_child child;
  CAP_CHECK(cap_spawn(spawner, &options, &child));
  expect_exit(child, 42);

  options.binary = "nowhere";
  EXPECT(cap_spawn(spawner, &options, &child) > 0 && !child.handle);
  EXPECT(strstr(cap_last_message(), "nowhere"));
}

static void *fork_and_wait(void *unused) {
  cap_child child;
  CAP_CHECK(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  if (child.pid == 0) {
    CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 1000));
    exit(++counter);
  }
  expect_exit(child, counter + 1);
  return unused;
}

void forking(void) {
  counter = 5;
  fork_and_wait(NULL);
  cap_thread thread;
  CAP_CHECK(cap_thread_create(&thread, fork_and_wait, NULL));
  CAP_CHECK(cap_thread_join(&thread, NULL));
  EXPECT(counter == 5);
}

void replacing(void) {
  cap_child child;
  CAP_CHECK(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  if (child.pid == 0) {
    cap_set_entry keep[] = {{.id = cap_need("console", Console_ID), .name = "console"},
                            {.id = cap_need("memory", VirtualMemory_ID), .name = "heap"}};
    CAP_CHECK(cap_exec(cap_need("control", ProcessControl_ID), SELF, child_args,
                       (const char *[]){"CODE=9", NULL}, keep, 2));
  }
  expect_exit(child, 9);
}
