// Prints the names of all that it was granted.
#include <capvm/capvm.h>

int main(void) {
  cap_need("console", Console_ID);
  const cap_set *held = cap_granted();
  cap_printf("holds:");
  for (uint32_t i = 0; i < held->count; i++) cap_printf(" %s", held->entries[i].name);
  cap_printf("\n");
  return 0;
}
