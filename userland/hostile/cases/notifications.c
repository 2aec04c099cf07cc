// Notifications: signals merge, and the two rights stay apart.
#include <capvm/notification.capnp.h>

#include "harness.h"

#define WAIT(target) CALL(target, .interface_id = Notification_ID, .method = 1)

static cap_id new_notification(void) {
  cap_id notification;
  MUST(CapabilityManager_createNotification(manager, &notification));
  return notification;
}

static cap_id notifier_of(cap_id notification, uint64_t bits) {
  cap_id notifier;
  MUST(Notification_mint(notification, bits, &notifier));
  return notifier;
}

static void saw_bits(cap_id notification) {
  uint64_t bits;
  MUST(Notification_poll(notification, &bits));
  note("bits %lu", bits);
}

CASE(signals_merge_and_cost_nothing, "bits 5; bits 0") {
  cap_id notification = new_notification();
  cap_id one = notifier_of(notification, 1), four = notifier_of(notification, 4);
  fill_table(0);
  for (int i = 0; i < 1000; i++) MUST(Notifier_signal(i % 2 ? one : four));
  saw_bits(notification);
  saw_bits(notification);
}

CASE(notification_rights_are_separate,
     "wrongInterface; wrongInterface; invalidArgument: a notifier needs at least one bit") {
  cap_id notification = new_notification(), notifier = notifier_of(notification, 1);
  REFUSED(Notification_wait(notifier, NULL));
  REFUSED(Notifier_signal(notification));
  REFUSED(Notification_mint(notification, 0, NULL));
}

CASE(signal_wakes_the_oldest_waiter, "ok; pending") {
  cap_id notification = new_notification(), notifier = notifier_of(notification, 1);
  pending *first = begin(WAIT(notification)), *second = begin(WAIT(notification));
  MUST(Notifier_signal(notifier));
  saw_so_far(first);
  saw_so_far(second);
}

CASE(waiter_that_is_gone_loses_no_signal,
     "timedOut; disconnected: the capability is revoked; badAddress; bits 2") {
  cap_id notification = new_notification(), notifier = notifier_of(notification, 2);
  saw(CAP_WITHIN(MILLISECOND, Notification_wait(notification, NULL)));
  revocable lent = make_revocable(notification);
  pending *revoked = begin(WAIT(lent.cap));
  MUST(Revoker_revoke(lent.revoker));
  saw(outcome(revoked));
  void *page = map_pages(1, READ_WRITE);
  pending *unmapped =
      begin(CALL(notification, .interface_id = Notification_ID, .method = 1, INTO(page, 256)));
  MUST(unmap_page(page));
  MUST(Notifier_signal(notifier));
  saw(outcome(unmapped));
  saw_bits(notification);
}

ROLE(notifier_that_ends) { MUST(Notifier_signal(given)); }

CASE(last_signal_outlives_its_sender, "exit 0; ok; disconnected: the last notifier is gone") {
  cap_id notification = new_notification();
  saw_end(
      START(notifier_that_ends,
            .given = cap_grant_raw("given", Notifier_ID, cap_move(notifier_of(notification, 1)))));
  saw(Notification_wait(notification, NULL));
  saw(Notification_wait(notification, NULL));
}

CASE(notifier_outlives_its_waiter, "ok; overloaded: the quota on capability slots is reached") {
  cap_id notification = new_notification(), notifier = notifier_of(notification, 1);
  MUST(cap_release(notification));
  saw(Notifier_signal(notifier));
  fill_table(0);
  REFUSED(CapabilityManager_createNotification(manager, NULL));
}
