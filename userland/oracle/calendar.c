#include <time.h>

#include "oracle.h"

int main(void) {
  const char *zones[] = {"UTC0", "EST5EDT,M3.2.0,M11.1.0", "NZST-12NZDT,M9.5.0,M4.1.0/3"};
  for (int i = 0; i < 3; i++) {
    setenv("TZ", zones[i], 1);
    char text[64];
    struct tm *parts = localtime(&(time_t){1720000000});
    strftime(text, sizeof text, "%a %F %T %Z %j", parts);
    parts->tm_mon += 18;
    printf("%s %ld\n", text, mktime(parts));
  }
}
