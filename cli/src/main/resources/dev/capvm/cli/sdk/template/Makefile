# Each NAME.c is a program, and each NAME.capnp a header that they can include.

CAPVM ?= @CAPVM@
CFLAGS ?= -O2 -g -Wall -Wextra

PROGRAMS := $(patsubst %.c,build/%,$(wildcard *.c))
SCHEMAS := $(wildcard *.capnp)
HEADERS := $(SCHEMAS:%=build/%.h)

.PHONY: all run trace gdb clean
all: $(PROGRAMS)

run: all
	$(CAPVM) run system.toml

trace: all
	$(CAPVM) run system.toml --trace - --trace-process client

gdb: all
	$(CAPVM) run system.toml --gdb 1234

$(HEADERS): build/%.h: % $(SCHEMAS)
	$(CAPVM) schema $< -o build

$(PROGRAMS): build/%: %.c $(HEADERS) $(wildcard *.h)
	$(CAPVM) cc $(CFLAGS) -Ibuild $< -o $@

clean:
	rm -rf build
