# The hostile suite and the guests of images/spawn.toml and images/hardened.toml.
#
# `all` builds them unsigned. `signed` needs the capvm command, so the cli module asks for it.

HOSTILE := target/hostile
HOSTILE_BIN := $(HOSTILE)/bin
HOSTILE_LIB := $(HOSTILE)/lib/approved
HOSTILE_KEYS := $(HOSTILE)/keys

# The cases run in the order of their objects.
SUITE_OBJECTS := $(call objects,hostile/harness/*.c) $(call objects,hostile/cases/*.c) \
  $(call objects,hostile/hardening/*.c)
$(SUITE_OBJECTS): FLAGS := -Ihostile/harness

HOSTILE_DEMOS := $(addprefix $(HOSTILE_BIN)/,sieve tally host rogue)
all: $(HOSTILE_BIN)/suite $(HOSTILE_BIN)/suite-legacy $(HOSTILE_DEMOS) $(HOSTILE_LIB)/unsigned

# $(call hostile_link,FLAGS)
hostile_link = mkdir -p $(@D) && $(GUEST_CC) $(GUEST_LDFLAGS) $1 $^ -o $@

$(HOSTILE_BIN)/suite: $(SUITE_OBJECTS) $(RUNTIME)
	$(call hostile_link,-static-pie -e record_entry)

# One object built without control-flow protection unmarks the whole image.
target/obj/hostile/unmarked.o:
	@mkdir -p $(@D)
	$(GUEST_CC) -fcf-protection=none -c -x c /dev/null -o $@

$(HOSTILE_BIN)/suite-legacy: $(SUITE_OBJECTS) target/obj/hostile/unmarked.o $(RUNTIME)
	$(call hostile_link,-static -e record_entry)

$(HOSTILE_DEMOS): $(HOSTILE_BIN)/%: target/obj/hostile/demos/%.o $(RUNTIME)
	$(call hostile_link,-static-pie)

$(HOSTILE_LIB)/unsigned: target/obj/hostile/demos/checksum.o
	$(call hostile_link,-static-pie -e checksum)

# Signing. The keys are made afresh in each checkout, and protect nothing real.

# $(call hostile_capvm,ARGUMENTS) shows what the command said only if it fails.
hostile_capvm = said=$$("$(JAVA)" -XX:TieredStopAtLevel=1 \
  -cp "../cli/target/classes:$$(cat ../cli/target/runtime.classpath)" dev.capvm.cli.Main $1 2>&1) \
  || { echo "$$said" >&2; exit 1; }
hostile_sign = $(call hostile_capvm,sign --key $(filter %.key,$^) $< -o $@)

SIGNERS := low high isolated stranger
SIGNED_SUITES := $(SIGNERS:%=$(HOSTILE_BIN)/suite-%)
SIGNED_LIBRARIES := $(addprefix $(HOSTILE_LIB)/,low high stranger)

.PHONY: signed
signed: $(SIGNED_SUITES) $(SIGNED_LIBRARIES) $(HOSTILE_BIN)/host-low $(HOSTILE_LIB)/altered \
  $(HOSTILE_LIB)-not/low

$(SIGNERS:%=$(HOSTILE_KEYS)/%.key): $(HOSTILE_KEYS)/%.key:
	@mkdir -p $(@D)
	$(call hostile_capvm,keygen --force $(basename $@))

$(SIGNED_SUITES): $(HOSTILE_BIN)/suite-%: $(HOSTILE_BIN)/suite $(HOSTILE_KEYS)/%.key
	$(hostile_sign)

$(SIGNED_LIBRARIES): $(HOSTILE_LIB)/%: $(HOSTILE_LIB)/unsigned $(HOSTILE_KEYS)/%.key
	$(hostile_sign)

$(HOSTILE_BIN)/host-low: $(HOSTILE_BIN)/host $(HOSTILE_KEYS)/low.key
	$(hostile_sign)

# Byte 9 is padding in the ELF header, so the file still works.
$(HOSTILE_LIB)/altered: $(HOSTILE_LIB)/high
	cp $< $@
	printf x | dd of=$@ bs=1 seek=9 conv=notrunc status=none

$(HOSTILE_LIB)-not/low: $(HOSTILE_LIB)/low
	@mkdir -p $(@D)
	cp $< $@
