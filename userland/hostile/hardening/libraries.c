// `lsv` and `tlp` decide which packaged files can become code.
#include "hardening.h"

#define UNSIGNED(path) "failed: lsv: " path " has no valid signature"
#define UNAPPROVED(path) "failed: tlp: " path " is not under an approved prefix"
#define ELSEWHERE "/lib/approved-not/low"

CASE(any_library_loads_without_mitigations, "ok; ok") {
  saw(load_library(LIBRARY("unsigned")));
  saw(load_library(ELSEWHERE));
}

CASE_IN(lsv_allows_equal_and_higher_trust, "ok; ok", .binary = LOW) {
  saw(load_library(LIBRARY("low")));
  saw(load_library(LIBRARY("high")));
}

CASE_IN(lsv_stops_an_unsigned_library, UNSIGNED(LIBRARY("unsigned")), .binary = LOW) {
  REFUSED(load_library(LIBRARY("unsigned")));
}

CASE_IN(lsv_stops_an_altered_library, UNSIGNED(LIBRARY("altered")), .binary = LOW) {
  REFUSED(load_library(LIBRARY("altered")));
}

CASE_IN(lsv_stops_an_unknown_signer, UNSIGNED(LIBRARY("stranger")), .binary = LOW) {
  REFUSED(load_library(LIBRARY("stranger")));
}

CASE_IN(lsv_stops_a_library_of_lower_trust,
        "failed: lsv: " LIBRARY("low") " is signed below the process's trust", .binary = HIGH) {
  REFUSED(load_library(LIBRARY("low")));
}

static void map_as_data_then_as_code(const char *path) {
  uint64_t base;
  MUST(VirtualMemory_mapFile(memory, 0, PAGE, READ, package, path, 0, &base));
  REFUSED(protect_page((void *)base, READ_EXECUTE));
}

CASE_IN(lsv_stops_data_becoming_code, UNSIGNED(LIBRARY("unsigned")), .binary = LOW) {
  map_as_data_then_as_code(LIBRARY("unsigned"));
}

CASE_IN(lsv_stops_exec_of_an_unsigned_image, UNSIGNED(SUITE), .binary = LOW) {
  REFUSED(exec_role(SUITE, &quitter));
}

CASE(lsv_is_refused_for_an_unsigned_image, UNSIGNED(SUITE)) {
  REFUSED(TRY_START(quitter, .mitigations = LSV));
}

#define TLP_CASE(name, expected) CASE_IN(name, expected, .mitigations = TLP)

TLP_CASE(tlp_stops_a_lookalike_folder, "ok; " UNAPPROVED(ELSEWHERE)) {
  saw(load_library(LIBRARY("unsigned")));
  REFUSED(load_library(ELSEWHERE));
}

TLP_CASE(tlp_judges_the_resolved_path, UNAPPROVED(ELSEWHERE) "; ok") {
  REFUSED(load_library("/lib/approved/../approved-not/low"));
  saw(load_library("/lib/approved-not/..//./approved/low"));
}

TLP_CASE(tlp_stops_data_becoming_code, UNAPPROVED(ELSEWHERE)) {
  map_as_data_then_as_code(ELSEWHERE);
}

TLP_CASE(tlp_stops_exec_from_elsewhere, UNAPPROVED(ELSEWHERE)) {
  REFUSED(exec_role(ELSEWHERE, &quitter));
}

CASE_IN(anonymous_code_is_for_wxp_alone, "ok", .binary = LOW, .mitigations = TLP) {
  saw(protect_page(map_pages(1, READ_WRITE), READ_EXECUTE));
}

CASE(tlp_checks_existing_mappings, UNAPPROVED(ELSEWHERE) "; none/0 ()") {
  MUST(load_library(ELSEWHERE));
  REFUSED(restrict_to(control, WXP | TLP));
  note_block(control);
}

TLP_CASE(empty_list_approves_nothing, UNAPPROVED(LIBRARY("low"))) {
  MUST(approve(NULL, 0));
  REFUSED(load_library(LIBRARY("low")));
}

// Each list starts with a good prefix that would approve everything.
static void refuse_list(const char *const *prefixes, size_t count) {
  REFUSED(approve(prefixes, count));
  CHECK(load_library(LIBRARY("low")) == CAP_OK && load_library(ELSEWHERE) == CAP_FAILED);
}

#define BAD_PREFIX "invalidArgument: a prefix must start and end with / and have no NUL"

TLP_CASE(prefix_without_its_first_slash, BAD_PREFIX) {
  refuse_list((const char *[]){"/", "lib/"}, 2);
}

TLP_CASE(prefix_without_its_last_slash, BAD_PREFIX) {
  refuse_list((const char *[]){"/", "/lib"}, 2);
}

CASE(prefix_with_a_nul, BAD_PREFIX) {
  CAP_CALL(call, 0, 0);
  Text_list_builder list = SecurityPolicy_setApprovedPrefixes_params_init_prefixes(
      SecurityPolicy_setApprovedPrefixes_begin(&call, policy), 1);
  char *text = (char *)(call.builder.words + call.builder.used);
  Text_list_set(list, 0, "/lib/x/");
  text[5] = '\0';
  REFUSED(cap_await(&call));
}

TLP_CASE(overlong_prefix, "invalidArgument: a prefix is longer than 4096 bytes; ok") {
  static char prefix[4098];
  memset(prefix, '/', 4097);
  refuse_list((const char *[]){"/", prefix}, 2);
  saw(approve((const char *[]){prefix + 1}, 1));
}

TLP_CASE(too_many_prefixes, "invalidArgument: more than 64 prefixes; ok") {
  const char *prefixes[65];
  for (size_t i = 0; i < COUNT(prefixes); i++) prefixes[i] = "/";
  refuse_list(prefixes, 65);
  saw(approve(prefixes, 64));
}
