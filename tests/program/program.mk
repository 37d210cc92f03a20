# A helper of the program's tests, which shows what the loader offers to the commands.

SHOW_INPUT    := $(BUILD)/tests/show_input
TEST_PROGRAMS += $(SHOW_INPUT)

test-programs: $(SHOW_INPUT)
$(SHOW_INPUT): $(BUILD)/obj/tests/program/show_input.o $(call objects_in,src/program/io) $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY) $(PROGRAM_LIBS)
