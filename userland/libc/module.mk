# The libc layer, `capvm cc`, and the built-in programs that use them. See docs/libc.md.

CAPVM_CC := $(SDK)/bin/cc
SERVICE_SCHEMAS := $(SDK)/include/capvm/files.capnp $(SDK)/include/capvm/network.capnp
LIBC := $(CAPVM_CC) $(SDK)/lib/capvm.specs $(SDK)/lib/libcapvm-libc.a $(SDK)/lib/libc.a \
  $(SERVICE_SCHEMAS) $(SERVICE_SCHEMAS:%=%.h)
sdk: $(LIBC)

$(CAPVM_CC): libc/cc
	install -D $< $@

$(SDK)/lib/capvm.specs: libc/capvm.specs
	install -D -m 644 $< $@

$(SERVICE_SCHEMAS): $(SDK)/include/capvm/%: schema/%
	install -D -m 644 $< $@

$(SERVICE_SCHEMAS:%=%.h): $(SDK)/include/capvm/%: $(GENERATED)/%
	install -D -m 644 $< $@

$(GENERATED)/syscall-names.h: libc/module.mk
	@mkdir -p $(@D)
	musl-gcc -E -dM -include sys/syscall.h -x c /dev/null -o $@.macros
	sed -n 's/^#define SYS_\([a-z0-9_]*\) \([0-9]*\)$$/[\2] = "\1",/p' $@.macros | sort >$@

$(GENERATED)/error-names.h: libc/module.mk
	@mkdir -p $(@D)
	musl-gcc -E -dM -include errno.h -x c /dev/null -o $@.macros
	sed -n 's/^#define \(E[A-Z0-9]*\) \([0-9]*\)$$/[\2] = "\1",/p' $@.macros | sort >$@

# The host's musl with unwind tables added. `capvm cc` finds it before the host's own.
MUSL := $(shell musl-gcc -nostartfiles -static -r -lc -Wl,--trace -o /dev/null | grep -m1 '/libc\.a$$')

target/add-unwind-tables: $(wildcard libc/unwind/*.[ch])
	gcc -std=c11 -O1 -Wall -Wextra -Werror $(filter %.c,$^) -o $@

$(SDK)/lib/libc.a: $(MUSL) target/add-unwind-tables
	@mkdir -p $(@D)
	LC_ALL=C objdump -dr --no-show-raw-insn $< | target/add-unwind-tables $< >$@
	ranlib -D $@

# With --wrap=main, the linker turns this name back into main. See libc/call_main.c.
target/obj/libc/call_main.o: FLAGS := -fno-optimize-sibling-calls
target/obj/libc/wrap_main.o: target/obj/libc/call_main.o
	objcopy --redefine-sym main=__real_main $< $@

# -g1 keeps backtraces, without adding a megabyte to every program.
LAYER_OBJECTS := $(call objects,libc/layer/*/*.[cS])
LAYER_USERS := $(call objects,libc/linked.c libc/loader.c)
$(LAYER_OBJECTS) $(LAYER_USERS): FREESTANDING := -D_GNU_SOURCE -g1 -Ilibc/layer
$(LAYER_OBJECTS) $(LAYER_USERS): private GUEST_CC := musl-gcc
target/obj/libc/find_object.o: FREESTANDING := -g1
target/obj/libc/layer/entry/syscalls.o: $(GENERATED)/syscall-names.h $(GENERATED)/error-names.h

# One object with one global name, so that no name in the layer can clash with a program's.
target/obj/libc/layer.o: libc/layer/layer.ld $(LAYER_OBJECTS) target/obj/libc/linked.o
	ld -r -T $^ -o $@
	objcopy --keep-global-symbol=capvm_libc_start $@

# Of musl, the layer uses only string functions, which need no thread pointer.
all: target/builtin/linux
target/builtin/linux: libc/layer/layer.ld $(LAYER_OBJECTS) target/obj/libc/loader.o \
  $(call objects,libc/fault_entry.c runtime/core/*.c) $(SDK)/lib/libc.a
	ld -r -T $(filter-out %.a,$^) -o target/obj/libc/loader-whole.o
	$(GUEST_CC) $(GUEST_LDFLAGS) -static-pie target/obj/libc/loader-whole.o $(SDK)/lib/libc.a -lgcc -o $@

$(SDK)/lib/libcapvm-libc.a: target/obj/libc/layer.o target/obj/libc/wrap_main.o \
  $(call objects,libc/find_object.c libc/fault_entry.c runtime/core/*.c)
	@mkdir -p $(@D)
	rm -f $@
	ar rcsD $@ $^

# The host's include folder is glibc's, so zlib's two headers are taken out of it.
target/zlib/zlib.h:
	@mkdir -p $(@D)
	cp "$$(pkg-config --variable=includedir zlib)"/zconf.h $(@D)
	cp "$$(pkg-config --variable=includedir zlib)"/zlib.h $(@D)

target/builtin/zlib: target/zlib/zlib.h
target/builtin/zlib: private LIBRARIES = -isystem target/zlib $(shell gcc -print-file-name=libz.a)

LIBC_EXAMPLES := $(patsubst libc/examples/%.c,target/builtin/%,$(wildcard libc/examples/*.c))
all: $(LIBC_EXAMPLES)
$(LIBC_EXAMPLES): target/builtin/%: libc/examples/%.c $(LIBC) $(HEADERS)
	$(CAPVM_CC) $(GUEST_CFLAGS) $< $(LIBRARIES) -o $@

LIBC_TESTS := $(patsubst libc/tests/%.c,target/libc-tests/%,$(wildcard libc/tests/*.c))
all: $(LIBC_TESTS)
$(LIBC_TESTS): target/libc-tests/%: libc/tests/%.c libc/tests/check.h $(LIBC) $(HEADERS)
	@mkdir -p $(@D)
	$(CAPVM_CC) $(GUEST_CFLAGS) -O1 -D_GNU_SOURCE $< -o $@
