# The benchmarks' guests, and their peers for Linux. See docs/performance.md.

bench_objects = $(call objects,$(addprefix bench/,$1))

target/echo.bin: bench/echo.capnp $(SDK_SCHEMAS) $(GENERATOR)
	$(call generate,$(GENERATED),$<)

$(GENERATED)/echo.capnp.h: target/echo.bin ;

$(call bench_objects,guest/*.c): $(GENERATED)/echo.capnp.h
target/obj/bench/%.o: private FLAGS := -Ibench/shared
# No library call, so that the two sides run the same instructions and no others.
target/obj/bench/compute/%.o: private FLAGS := -Ibench/shared -fno-math-errno
target/obj/bench/host/%.o: private FREESTANDING := -D_GNU_SOURCE
target/obj/bench/host/%.o: private GUEST_CC := musl-gcc

BENCH_GUESTS := $(addprefix target/bench/,compute operations debuggee echo relay steps nothing)
BENCH_PEERS := $(addprefix target/bench/host/,compute operations hello nothing)
all: $(BENCH_GUESTS) $(BENCH_PEERS)

target/bench/compute: $(call bench_objects,compute/*.c shared/driver.c guest/lines.c)
target/bench/operations: $(call bench_objects,shared/driver.c \
  $(addprefix guest/,operations.c calls.c objects.c growth.c lines.c))
target/bench/debuggee: $(call bench_objects,shared/driver.c \
  $(addprefix guest/,debuggee.c calls.c lines.c))
$(addprefix target/bench/,echo relay steps): target/bench/%: target/obj/bench/guest/%.o

target/bench/host/compute: $(call bench_objects,compute/*.c shared/driver.c host/lines.c)
target/bench/host/operations: $(call bench_objects,shared/driver.c host/operations.c host/lines.c)
target/bench/host/hello: target/obj/bench/host/hello.o

target/bench/nothing target/bench/host/nothing: target/obj/bench/shared/nothing.o

$(BENCH_GUESTS): $(RUNTIME)
	@mkdir -p $(@D)
	$(GUEST_CC) $(GUEST_LDFLAGS) -static $(filter target/obj/%,$^) $(RUNTIME) -lgcc -o $@

$(BENCH_PEERS):
	@mkdir -p $(@D)
	musl-gcc -static -Wl,--gc-sections $^ -o $@

# The peer on Cap'n Proto's C++ RPC. It needs g++ and is slow to build, so `make bench` asks for it.
target/bench/host/rpc: bench/host/rpc.c++ bench/echo.capnp bench/shared/driver.c bench/host/lines.c
	@mkdir -p target/rpc $(@D)
	env -u PWD capnp compile -oc++:target/rpc --src-prefix=bench bench/echo.capnp
	gcc -O2 -Ibench/shared -r $(filter %.c,$^) -o target/rpc/driver.o
	g++ -O2 -Wall -Itarget/rpc -Ibench/shared target/rpc/driver.o \
	  $< target/rpc/echo.capnp.c++ $$(pkg-config --cflags --libs capnp-rpc) -o $@
