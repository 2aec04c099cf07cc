# The runtime for programs that the host's compilers build. See docs/sdk.md.

sdk: $(SDK)/lib/libcapvm-linux.a

target/obj/runtime/linux.o: FREESTANDING :=

# It is one object, so that a program which uses any of it gets the constructor.
target/obj/runtime/capvm-linux.o: $(call objects,runtime/linux.c libc/fault_entry.c runtime/core/*.c)
	ld -r $^ -o $@

$(SDK)/lib/libcapvm-linux.a: target/obj/runtime/capvm-linux.o
	@mkdir -p $(@D)
	rm -f $@
	ar rcsD $@ $^
