// The little of a C library that a program has when it starts from `crt0.o`. Each function does
// what the C standard says. A program that links a real C library uses that library's headers.
#ifndef CAPVM_FREESTANDING_H
#define CAPVM_FREESTANDING_H

#include <capvm/language.h>
#include <stddef.h>

CAP_BEGIN_DECLS

extern char **environ;
char *getenv(const char *name);

// Runs the destructors first, as returning from `main` does.
CAP_NORETURN void exit(int code);

// These need a VirtualMemory among the granted capabilities, and are safe with threads.
void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void *realloc(void *memory, size_t size);
void free(void *memory);

void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
int memcmp(const void *a, const void *b, size_t size);
void *memchr(const void *bytes, int byte, size_t size);
size_t strlen(const char *text);
int strcmp(const char *a, const char *b);
int strncmp(const char *a, const char *b, size_t size);
char *strchr(const char *text, int character);
char *strstr(const char *text, const char *part);
char *strcpy(char *to, const char *from);
char *strdup(const char *text);
int atoi(const char *text);
long atol(const char *text);

CAP_END_DECLS

#endif
