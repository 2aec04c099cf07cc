#include <semaphore.h>
#include <sys/mman.h>

#include "oracle.h"

int main(void) {
  struct {
    sem_t ready;
    char text[32];
  } *shared = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  sem_init(&shared->ready, 1, 0);
  pid_t pid;
  IN_CHILD(pid) {
    usleep(2000);
    strcpy(shared->text, "from the child");
    sem_post(&shared->ready);
  }
  SHOW(sem_wait(&shared->ready));
  puts(shared->text);
  show_wait(pid, 0);
}
