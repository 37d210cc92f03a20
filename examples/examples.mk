EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))

examples: all $(EXAMPLES)

$(EXAMPLES): $(BUILD)/%: $(BUILD)/obj/%.o $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY)
