// A queue in shared memory. Items pass with no call at all. Each side signals only before it must
// wait, and a signal that comes early is kept, so no wake-up is lost.
#include <capvm/notification.capnp.h>
#include <stdatomic.h>

#include "pattern.h"

enum { CAPACITY = 256, ITEMS = 1000 };

typedef struct {
  atomic_uint head, tail;
  uint32_t items[CAPACITY];
} queue;

static queue *shared;

static void map(cap_id memory) {
  uint64_t address;
  CAP_CHECK(VirtualMemory_mapObject(cap_need("memory", VirtualMemory_ID), 0, 4096,
                                    PERMIT_READ | PERMIT_WRITE, memory, 0, &address));
  shared = (queue *)address;
}

// Returns the right to wait, and gives the right to signal.
static cap_id new_notification(cap_id *notifier) {
  cap_id made;
  CAP_CHECK(CapabilityManager_createNotification(cap_need("manager", CapabilityManager_ID), &made));
  CAP_CHECK(Notification_mint(made, 1, notifier));
  return made;
}

static void producer(void) {
  cap_id notifier, memory, has_items;
  cap_id has_room = new_notification(&notifier);
  CAP_CHECK(QueueConsumer_connect(cap_need("consumer", QueueConsumer_ID), cap_move(notifier),
                                  &memory, &has_items));
  map(memory);
  for (uint32_t item = 1; item <= ITEMS; item++) {
    while (shared->tail - shared->head == CAPACITY) {
      CAP_CHECK(Notifier_signal(has_items));
      CAP_CHECK(Notification_wait(has_room, NULL));
    }
    shared->items[shared->tail % CAPACITY] = item;
    shared->tail++;
  }
  CAP_CHECK(Notifier_signal(has_items));
}

static cap_id has_items, has_room;

static cap_status connect(cap_request *request, QueueConsumer_connect_params params,
                          QueueConsumer_connect_results_builder results) {
  (void)request;
  cap_id memory, notifier;
  CAP_CHECK(FrameAllocator_allocate(cap_need("frames", FrameAllocator_ID), 4096, &memory));
  map(memory);
  has_items = new_notification(&notifier);
  has_room = QueueConsumer_connect_params_take_hasRoom(params);
  QueueConsumer_connect_results_set_memory(results, cap_move(memory));
  QueueConsumer_connect_results_set_hasItems(results, cap_move(notifier));
  cap_stop();
  return CAP_OK;
}

// The wait fails once the producer's notifier is gone, so its end needs no message either.
static void consumer(cap_id requests) {
  static const QueueConsumer_handlers handlers = {.connect = connect};
  CAP_CHECK(cap_export(requests, QueueConsumer_service(&handlers, NULL)));
  CAP_CHECK(cap_run());
  uint64_t sum = 0;
  while (Notification_wait(has_items, NULL) == CAP_OK) {
    for (; shared->head != shared->tail; shared->head++)
      sum += shared->items[shared->head % CAPACITY];
    CAP_CHECK(Notifier_signal(has_room));
  }
  cap_printf("queue: %u items add up to %lu\n", shared->head, sum);
}

int main(void) { return play(consumer, producer); }
