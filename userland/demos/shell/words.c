// Command lines as words, and what to say about wrong ones.
#include "shell.h"

bool complain(const char *format, ...) {
  char message[2 * MAX_LINE];
  va_list arguments;
  va_start(arguments, format);
  cap_vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  cap_eprintf("shell: %s\n", message);
  return false;
}

static bool is_blank(char character) { return character == ' ' || character == '\t'; }

bool split(char *line, char **words) {
  size_t count = 0;
  for (char *from = line;;) {
    while (is_blank(*from)) from++;
    words[count] = NULL;
    if (!*from || *from == '#') return true;
    if (count == MAX_WORDS) return complain("a line has at most %d words", MAX_WORDS);

    char *to = words[count++] = from;
    char quote = 0;
    for (; *from && (quote || !is_blank(*from)); from++) {
      if (*from == quote) {
        quote = 0;
      } else if (!quote && (*from == '"' || *from == '\'')) {
        quote = *from;
      } else {
        *to++ = *from;
      }
    }
    if (quote) return complain("the closing %c is missing", quote);
    if (*from) from++;
    *to = 0;
  }
}

bool parse_number(const char *word, uint32_t *number) {
  uint64_t value = 0;
  for (const char *at = word; *at; at++) {
    if (*at < '0' || *at > '9') return false;
    value = 10 * value + (uint64_t)(*at - '0');
    if (value > UINT32_MAX) return false;
  }
  *number = (uint32_t)value;
  return *word != 0;
}

bool resembles(const char *typed, const char *known) {
  size_t same = 0;
  while (typed[same] && typed[same] == known[same]) same++;
  typed += same;
  known += same;
  if (!*typed) return same >= 2;
  if (strcmp(typed + 1, known) == 0) return true;  // A letter too many.
  if (!*known) return false;
  bool swapped = typed[0] == known[1] && typed[1] == known[0] && strcmp(typed + 2, known + 2) == 0;
  return swapped || strcmp(typed, known + 1) == 0 || strcmp(typed + 1, known + 1) == 0;
}
