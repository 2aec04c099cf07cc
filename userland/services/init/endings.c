// Endings, compared and put in the words of a manifest's `expect`.
#include "init.h"

__attribute__((format(printf, 1, 2))) static phrase say(const char *format, ...) {
  phrase result;
  va_list arguments;
  va_start(arguments, format);
  cap_vsnprintf(result.text, sizeof result.text, format, arguments);
  va_end(arguments);
  return result;
}

// A manifest spells `invalidOpcode` as `invalid-opcode`.
static phrase describe_fault(FaultType type) {
  phrase result = {"fault "};
  char *end = result.text + strlen(result.text);
  for (const char *at = FaultType_name(type); *at; at++) {
    bool capital = *at >= 'A' && *at <= 'Z';
    if (capital) *end++ = '-';
    *end++ = capital ? (char)(*at - 'A' + 'a') : *at;
  }
  return result;
}

bool is_expected(Service spec, cap_ending ending) {
  Service_Expect expect = Service_get_expect(spec);
  switch (Service_Expect_which(expect)) {
    case Service_Expect_EXIT:
      return ending.kind == ExitRecord_EXITED && ending.code == Service_Expect_get_exit(expect);
    case Service_Expect_FAULT:
      return ending.kind == ExitRecord_FAULTED &&
             (FaultType)ending.code == Service_Expect_get_fault(expect);
    case Service_Expect_ANY_FAULT:
      return ending.kind == ExitRecord_FAULTED;
    case Service_Expect_KILLED:
      return ending.kind == ExitRecord_KILLED;
    case Service_Expect_ANY:
      return true;
  }
  return false;
}

phrase describe_ending(cap_ending ending) {
  if (ending.kind == ExitRecord_EXITED) return say("exit %d", ending.code);
  return ending.kind == ExitRecord_FAULTED ? describe_fault((FaultType)ending.code) : say("killed");
}

phrase describe_expectation(Service spec) {
  Service_Expect expect = Service_get_expect(spec);
  switch (Service_Expect_which(expect)) {
    case Service_Expect_EXIT:
      return say("exit %d", Service_Expect_get_exit(expect));
    case Service_Expect_FAULT:
      return describe_fault(Service_Expect_get_fault(expect));
    case Service_Expect_ANY_FAULT:
      return say("fault");
    case Service_Expect_KILLED:
      return say("killed");
    case Service_Expect_ANY:
      return say("any");
  }
  return say("unknown");
}

phrase describe_duration(uint64_t nanoseconds) {
  static const char *const units[] = {"ns", "us", "ms", "s"};
  size_t unit = 0;
  for (; unit < 3 && nanoseconds % 1000 == 0; unit++) nanoseconds /= 1000;
  return say("%lu %s", nanoseconds, units[unit]);
}
