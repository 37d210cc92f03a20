# The examples, in $(BUILD)/examples. Each file begins with the commands that build it against an installed fsaising.

EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))

# A packaged PETSc may name a Fortran compiler that is not installed.
examples: all $(EXAMPLES) $(if $(and $(PETSC_FC),$(shell $(PETSC_FC) --version 2>/dev/null)),$(BUILD)/examples/from_fortran)

$(BUILD)/examples/paper_table: $(MODEL_OBJECTS)
$(BUILD)/examples/plain_petsc: private LINK_WITH_LIBRARY = $(CC) $(CFLAGS) $< -o $@ $(LIBS)

$(EXAMPLES): $(BUILD)/%: $(BUILD)/obj/%.o $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY)

$(BUILD)/examples/from_fortran: examples/from_fortran.F90 $(SHARED)
	@mkdir -p $(@D)
	@echo "  FC $<"
	@$(PETSC_FC) $(PETSC_FFLAGS) $(FFLAGS) $(filter -I%,$(PETSC_CFLAGS)) $< -o $@ $(LIBRARY_LIBS)
