// What the debugger's tests look at. Its first argument says what to do.
#include <capvm/capvm.h>

#define PLAIN __attribute__((noipa))

typedef struct {
  int x, y;
} point;

volatile long counter;
point origin = {3, 4};
char typed[16];
_Thread_local long own = 7;

PLAIN static long leaf(long value) { return value * 3 + 1; }

PLAIN static void bump(long amount) {
  counter += leaf(amount);  // The tests find this line by the word BUMP.
}

PLAIN static long descend(long depth) {
  if (depth == 0) return leaf(0);
  return leaf(descend(depth - 1)) + depth;
}

PLAIN static int count(void) {
  for (long i = 1; i <= 3; i++) {
    bump(i);
    cap_printf("counter %ld\n", counter);
  }
  cap_printf("descent %ld\n", descend(3));
  return origin.x + origin.y;
}

PLAIN static int crash(int *pointer) { return *pointer = 1; }

PLAIN static void loaded(void) {}

PLAIN static int floats(void) {
  double half = 0.5;
  long double quarter = 0.25L;
  __asm__ volatile("movsd %0, %%xmm7; fldt %1" : : "m"(half), "m"(quarter) : "xmm7");
  loaded();
  __asm__ volatile("movsd %%xmm7, %0; fstpt %1" : "=m"(half), "=m"(quarter));
  return (int)(half * 10 + quarter * 100);
}

// Long enough to be preempted, and unlocked, so the sum shows the schedule.
PLAIN static void *work(void *argument) {
  own = (long)argument;
  loaded();
  for (long i = 0; i < 200000; i++) counter = leaf(counter) % 1000003 + own;
  char block[64];
  void *to = block;
  size_t size = sizeof block;
  __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(0) : "memory");
  return NULL;
}

PLAIN static int threads(void) {
  cap_thread first, second;
  CAP_CHECK(cap_thread_create(&first, work, (void *)11));
  CAP_CHECK(cap_thread_create(&second, work, (void *)22));
  CAP_CHECK(cap_thread_join(&first, NULL));
  CAP_CHECK(cap_thread_join(&second, NULL));
  cap_printf("sum %ld\n", counter);
  return 0;
}

// The child shares its text with its parent, and then runs `binary`.
PLAIN static int family(const char *binary) {
  cap_child child;
  CAP_CHECK(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  bump(child.pid == 0 ? 100 : 200);
  if (child.pid == 0) {
    CAP_CHECK(cap_exec(cap_need("control", ProcessControl_ID), binary, NULL, NULL,
                       cap_granted()->entries, cap_granted()->count));
  }
  cap_ending ending;
  CAP_CHECK(cap_wait(child.handle, &ending));
  cap_printf("child ended with %d\n", ending.code);
  return 0;
}

PLAIN static int echo(void) {
  cap_id console = cap_need("console", Console_ID);
  for (size_t size = 1; size > 0;) {
    CAP_CHECK(Console_read(console, sizeof typed - 1, typed, sizeof typed - 1, &size));
    typed[size] = '\0';
    cap_printf("%s%s", size > 0 ? "got " : "end\n", typed);
  }
  return 0;
}

PLAIN static int spin(long rounds) {
  cap_printf("spinning\n");
  while (rounds-- != 0) counter++;
  loaded();
  return 0;
}

PLAIN static int chatter(void) {
  cap_id timer = cap_need("timer", Timer_ID);
  for (int i = 0; i < 2000000; i++) CAP_CHECK(Timer_now(timer, NULL));
  return 0;
}

volatile long scribbles[1 << 17];

// Keeps changing a mebibyte, so that no two checkpoints can share it.
PLAIN static int scribble(void) {
  for (unsigned i = 1; i != 0; i++) scribbles[i * 8 % (1 << 17)] = i;
  return 0;
}

int main(int argc, char **argv) {
  const char *mode = argc > 1 ? argv[1] : "count";
  if (strcmp(mode, "crash") == 0) return crash(NULL) + 1;
  if (strcmp(mode, "wild") == 0) return ((int (*)(void))counter)() + 1;
  if (strcmp(mode, "floats") == 0) return floats();
  if (strcmp(mode, "threads") == 0) return threads();
  if (strcmp(mode, "family") == 0) return family(argv[2]);
  if (strcmp(mode, "echo") == 0) return echo();
  if (strcmp(mode, "spin") == 0) return spin(-1);
  if (strcmp(mode, "scribble") == 0) return scribble();
  if (strcmp(mode, "chatter") == 0) return chatter();
  if (strcmp(mode, "deadlock") == 0) return (int)cap_enter(1, UINT64_MAX);
  return count() + (int)own;
}
