#include "cases.h"

static int constructed;
static bool announce_end;

__attribute__((constructor(101))) static void first(void) { constructed = 1; }
__attribute__((constructor(102))) static void second(void) { constructed *= 2; }

__attribute__((destructor)) static void last(void) {
  if (announce_end) cap_printf("%5000s\n", "destructor");
}

void startup(void) {
  EXPECT(constructed == 2);
  EXPECT(strcmp(getenv("COLOR"), "deep blue") == 0 && !getenv("COL"));
  announce_end = true;
}

void lookup(void) {
  EXPECT(cap_find("timer", Timer_ID) && cap_find("timer", 0) == cap_find_interface(Timer_ID));
  EXPECT(!cap_find("timer", Console_ID) && !cap_find("time", Timer_ID));
  EXPECT(!strcmp(cap_status_name(Timer_now(0, NULL)), "badCap"));
  EXPECT(!strcmp(cap_status_name(CAP_INVALID_ARGUMENT), "invalidArgument"));
  EXPECT(!strcmp(cap_status_name((cap_status)-65537), "unknown"));
}

void strings(void) {
  char text[] = "0123456789abcdefghij";
  EXPECT(!strcmp(memmove(text, text + 1, 18), "123456789abcdefghiij"));
  memmove(text + 2, text, 17);
  EXPECT(!strcmp(text, "12123456789abcdefghj"));
  memset(text + 1, '-', 11);
  EXPECT(!strcmp(text, "1-----------bcdefghj"));
  EXPECT(strstr(text, "-b") == text + 11 && !strstr(text, "jk") && strchr(text, 0) == text + 20);
  EXPECT(strcmp("a", "\xff") < 0 && memcmp("ab", "aa", 2) > 0 && !strncmp("abc", "abd", 2));
  EXPECT(atoi(" -42x") == -42 && atol("5000000000") == 5000000000);
}

void heap(void) {
  struct {
    uint8_t *bytes;
    size_t size;
  } blocks[32] = {0};
  uint64_t seed = 1;
  for (int round = 0; round < 2000; round++) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    unsigned which = seed >> 59;
    size_t size = (seed >> 20) % (round % 16 ? 600 : 40000), old = blocks[which].size;
    uint8_t *bytes = blocks[which].bytes;
    for (size_t i = 0; i < old; i++) EXPECT(bytes[i] == which + 1);
    if (round % 2) {
      bytes = realloc(bytes, size);
      for (size_t i = 0; i < old && i < size; i++) EXPECT(bytes[i] == which + 1);
    } else {
      free(bytes);
      bytes = calloc(size, 1);
      for (size_t i = 0; i < size; i++) EXPECT(bytes[i] == 0);
    }
    EXPECT(bytes && (uintptr_t)bytes % 16 == 0);
    blocks[which].bytes = memset(bytes, (int)which + 1, size);
    blocks[which].size = size;
  }
}

void heap_exhaustion(void) {
  EXPECT(!malloc(SIZE_MAX) && !calloc(SIZE_MAX / 2 + 2, 2) && !malloc((size_t)1 << 44));
  // Far more than the machine has, unless freeing gives it back.
  for (int i = 0; i < 100; i++) {
    void *large = malloc(32 << 20);
    EXPECT(large);
    free(large);
  }
}

// More calls than either queue of the ring holds, which end in the reverse of their order.
void out_of_order(void) {
  enum { COUNT = 100 };
  static struct {
    cap_call call;
    cap_word params[4], results[MIN_RESULT_BYTES / 8];
  } naps[COUNT];
  cap_queue queue = {0};
  for (size_t i = 0; i < COUNT; i++) {
    cap_call *call = &naps[i].call;
    cap_call_init(call, naps[i].params, sizeof naps->params, naps[i].results, sizeof naps->results);
    Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(call, cap_need("timer", Timer_ID)),
                                       (COUNT - i) * 1000000000);
    cap_submit(call);
    cap_watch(&call->operation, &queue, &naps[i]);
  }
  EXPECT(!cap_wait_any(&queue, 0) && !cap_wait_any(&queue, 1000));
  CAP_CHECK(cap_await(&naps[COUNT / 2].call));
  for (size_t i = COUNT; i-- > 0;) {
    EXPECT(cap_wait_any(&queue, CAP_FOREVER)->tag == &naps[i]);
    CAP_CHECK(cap_await(&naps[i].call));
  }
}
