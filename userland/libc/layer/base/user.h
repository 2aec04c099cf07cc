// The only ways in which the layer touches a program's memory. Each gives EFAULT for a bad pointer.
#ifndef LAYER_USER_H
#define LAYER_USER_H

#include <stddef.h>
#include <stdint.h>

long copy_user(void *to, const void *from, size_t size);

// Gives the length of a text, or `limit` if it is at least that long.
long measure_user_text(const char *text, size_t limit);

// Atomically stores `desired` if the word holds `expected`. Gives what it held.
long exchange_user(uint32_t *word, uint32_t expected, uint32_t desired);

// `GET_USER(&variable, pointer)` and `PUT_USER(pointer, &variable)`.
#define GET_USER(own, user) copy_user((own), (user), sizeof *(own))
#define PUT_USER(user, own) copy_user((user), (own), sizeof *(own))
#define PUT_USER_IF_WANTED(user, own) ((user) ? PUT_USER(user, own) : 0)

// A fault between the first two goes on at the second.
extern const char user_access_start[] __attribute__((visibility("hidden")));
extern const char user_access_failed[] __attribute__((visibility("hidden")));

#endif
