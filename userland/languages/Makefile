# Builds a server with the host's g++ and its client with the host's rustc. See docs/sdk.md.

CAPVM ?= capvm
RUSTC ?= rustc
SDK := $(shell "$(CAPVM)" sdk)

# The schema lies here in an installed capvm, and with the other schemas in a clone.
vpath %.capnp ../schema

.DELETE_ON_ERROR:
.PHONY: all run
all: build/mint build/client

run: all
	@"$(CAPVM)" run system.toml

build/patterns.capnp.h: patterns.capnp
	@mkdir -p build
	cp $< build
	"$(CAPVM)" schema build/patterns.capnp

build/mint: mint.cpp build/patterns.capnp.h
	$(CXX) -std=c++17 -g -Wall -Wextra -Ibuild -I"$(SDK)/include" $< "$(SDK)/lib/libcapvm-linux.a" -o $@

build/stubs.o: build/patterns.capnp.h
	$(CC) -c -g -DCAP_EXPORT_STUBS -I"$(SDK)/include" -x c $< -o $@

build/client: client.rs build/stubs.o
	$(RUSTC) --edition 2021 -g $< -o $@ \
	  -C link-arg=build/stubs.o -C link-arg="$(SDK)/lib/libcapvm-linux.a" -C link-arg=-lc
