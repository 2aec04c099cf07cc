#include "format.h"

#include <capvm/builder.h>
#include <capvm/print.h>

typedef struct {
  bool left;
  bool zeros;
  bool alternate;
  const char *plus;  // What stands before a number that is not negative.
  size_t width;
  long precision;  // Negative if none was given.
  unsigned bits;
} conversion;

static void emit(cap_sink *sink, char c) {
  if (sink->used == sink->capacity && sink->drain) sink->drain(sink);
  if (sink->used < sink->capacity) sink->buffer[sink->used++] = c;
  sink->total++;
}

static void repeat(cap_sink *sink, char c, size_t count) {
  while (count--) emit(sink, c);
}

static void put_field(cap_sink *sink, const conversion *spec, const char *prefix, size_t zeros,
                      const char *body, size_t length) {
  size_t filled = cap_text_length(prefix) + zeros + length;
  size_t padding = spec->width > filled ? spec->width - filled : 0;
  bool pad_with_zeros = spec->zeros && !spec->left && spec->precision < 0;
  if (!spec->left && !pad_with_zeros) repeat(sink, ' ', padding);
  while (*prefix) emit(sink, *prefix++);
  repeat(sink, '0', zeros + (pad_with_zeros ? padding : 0));
  while (length--) emit(sink, *body++);
  if (spec->left) repeat(sink, ' ', padding);
}

static void put_number(cap_sink *sink, const conversion *spec, const char *prefix, uint64_t value,
                       char letter) {
  const char *alphabet = letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
  unsigned base = letter == 'o' ? 8 : letter == 'x' || letter == 'X' ? 16 : 10;
  char digits[22];
  size_t length = 0;
  for (; value; value /= base) digits[sizeof digits - ++length] = alphabet[value % base];
  size_t least = spec->precision < 0 ? 1 : (size_t)spec->precision;
  size_t zeros = least > length ? least - length : 0;
  if (spec->alternate && base == 8 && !zeros) zeros = 1;
  if (spec->alternate && base == 16 && length) prefix = letter == 'X' ? "0X" : "0x";
  put_field(sink, spec, prefix, zeros, digits + sizeof digits - length, length);
}

static void put_integer(cap_sink *sink, const conversion *spec, char letter, va_list *arguments) {
  uint64_t raw = spec->bits == 64 ? va_arg(*arguments, uint64_t) : va_arg(*arguments, unsigned);
  unsigned unused = 64 - spec->bits;
  if (letter == 'd' || letter == 'i') {
    int64_t value = (int64_t)(raw << unused) >> unused;
    uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    put_number(sink, spec, value < 0 ? "-" : spec->plus, magnitude, letter);
  } else {
    put_number(sink, spec, "", raw << unused >> unused, letter);
  }
}

static void put_text(cap_sink *sink, const conversion *spec, const char *text) {
  if (!text) text = "(null)";
  size_t length = 0;
  while ((spec->precision < 0 || length < (size_t)spec->precision) && text[length]) length++;
  put_field(sink, spec, "", 0, text, length);
}

static long parse_count(const char **format, va_list *arguments) {
  if (**format == '*') {
    ++*format;
    return va_arg(*arguments, int);
  }
  long count = 0;
  while (**format >= '0' && **format <= '9') count = count * 10 + (*(*format)++ - '0');
  return count;
}

// Reads what stands between the percent sign and the letter.
static const char *parse(const char *format, conversion *spec, va_list *arguments) {
  *spec = (conversion){.plus = "", .precision = -1, .bits = 32};
  for (;; format++) {
    if (*format == '-') {
      spec->left = true;
    } else if (*format == '0') {
      spec->zeros = true;
    } else if (*format == '#') {
      spec->alternate = true;
    } else if (*format == '+') {
      spec->plus = "+";
    } else if (*format == ' ') {
      if (!*spec->plus) spec->plus = " ";
    } else {
      break;
    }
  }
  long width = parse_count(&format, arguments);
  spec->left |= width < 0;
  spec->width = (size_t)(width < 0 ? -width : width);
  if (*format == '.') {
    format++;
    spec->precision = parse_count(&format, arguments);
  }
  for (; *format == 'h' && spec->bits > 8; format++) spec->bits /= 2;
  for (; *format == 'l' || *format == 'j' || *format == 'z' || *format == 't'; format++) {
    spec->bits = 64;
  }
  return format;
}

void cap_format(cap_sink *sink, const char *format, va_list given) {
  va_list arguments;
  va_copy(arguments, given);
  for (; *format; format++) {
    if (*format != '%') {
      emit(sink, *format);
      continue;
    }
    conversion spec;
    format = parse(format + 1, &spec, &arguments);
    char letter = *format;
    if (letter == '\0') break;
    switch (letter) {
      case 'd':
      case 'i':
      case 'u':
      case 'o':
      case 'x':
      case 'X':
        put_integer(sink, &spec, letter, &arguments);
        break;
      case 'p':
        put_number(sink, &spec, "0x", (uintptr_t)va_arg(arguments, void *), 'x');
        break;
      case 's':
        put_text(sink, &spec, va_arg(arguments, const char *));
        break;
      case 'c':
        put_field(sink, &spec, "", 0, &(char){(char)va_arg(arguments, int)}, 1);
        break;
      default:  // A conversion that is not supported shows as itself.
        emit(sink, '%');
        if (letter != '%') emit(sink, letter);
    }
  }
  va_end(arguments);
}

size_t cap_vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) {
  cap_sink sink = {.buffer = buffer, .capacity = size ? size - 1 : 0};
  cap_format(&sink, format, arguments);
  if (size) buffer[sink.used] = '\0';
  return sink.total;
}

size_t cap_snprintf(char *buffer, size_t size, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  size_t length = cap_vsnprintf(buffer, size, format, arguments);
  va_end(arguments);
  return length;
}
