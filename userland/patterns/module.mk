# The object-capability patterns of docs/patterns.md. Each NAME.c is the built-in program NAME.

$(foreach path,$(call programs,patterns),$(eval $(call program,$(path),target/builtin)))
