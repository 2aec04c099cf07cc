# Builds the native half of the machine, with the x86 part of Unicorn linked in. Maven runs this.

OUT ?= target/native
JAVA_HOME ?= $(patsubst %/bin/javac,%,$(realpath $(shell command -v javac)))

UNICORN := $(shell pkg-config --variable=libdir unicorn)/libunicorn.a
ifeq ($(wildcard $(UNICORN)),)
$(error pkg-config finds no libunicorn.a; install libunicorn-dev, or set PKG_CONFIG_PATH)
endif

SOURCES := $(wildcard src/main/c/*.c src/main/c/*/*.c)
OBJECTS := $(SOURCES:src/main/c/%.c=$(OUT)/objects/%.o)
CFLAGS ?= -O2
override CFLAGS += -std=c11 -D_DEFAULT_SOURCE -Wall -Wextra -Werror -fPIC -fvisibility=hidden \
  $(shell pkg-config --cflags unicorn) -I$(JAVA_HOME)/include -I$(JAVA_HOME)/include/linux

# Each function that our objects define as __wrap_NAME stands in for NAME.
WRAPS = $(shell nm $(OBJECTS) | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')
# Unicorn's front end names every architecture. With the others defined away, they are not linked.
OTHERS = $(shell nm -u $(UNICORN) 2>/dev/null | sed -nE '/x86/d; \
  s/.* U (.*_uc_init|.*_context_reg_(read|write)|(uc_init|reg_read|reg_write)_.*)$$/-Wl,--defsym=\1=0/p')

$(OUT)/libcapvm.so: $(OBJECTS) $(UNICORN) src/main/c/exports.map
	$(CC) -shared -o $@.tmp $(OBJECTS) $(WRAPS) $(OTHERS) $(UNICORN) -lpthread -lm $(LDFLAGS) \
	  -Wl,--version-script=src/main/c/exports.map,--allow-multiple-definition,--no-undefined \
	  -Wl,--gc-sections,--strip-debug
	mv $@.tmp $@

$(OUT)/objects/%.o: src/main/c/%.c $(wildcard src/main/c/*.h src/main/c/*/*.h) $(UNICORN) Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -c -o $@ $<
