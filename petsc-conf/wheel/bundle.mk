# Read after the makefile, by petsc-conf/wheel/build. Links the binding, the program, the library and PETSc into one file.
# That file hides all but its entry points, so that it cannot mix with another PETSc or MPI in the same process.

BUNDLE := $(BUILD)/fsaising
BUNDLED_OBJECTS := $(sort $(BINDING_OBJECTS) $(PROGRAM_OBJECTS) $(BUILD)/obj/petsc-conf/wheel/no_openssl.o)
BUNDLED_ARCHIVES := $(STATIC) $(PETSC_LIBDIR)/libpetsc.a $(foreach name,lapack blas f2c archive lzma bz2 zstd z,$(TOOLS)/lib/lib$(name).a)

.PHONY: bundle
bundle: $(BUNDLED_OBJECTS) $(BUNDLED_ARCHIVES) $(BUILD)/obj/binding.map
	@rm -rf $(BUNDLE) && mkdir -p $(BUNDLE)/bin
	@cp $(patsubst $(BUILD)/lib/%,src/%,$(filter-out $(BINDING),$(PACKAGE))) $(BUNDLE)
	@sed 's/global:/& main;/' $(BUILD)/obj/binding.map > $(BUILD)/obj/bundle.map
	@echo "  LD $(BUNDLE)/_binding.so"
	@$(CC) -shared -s -pthread $(OPENMP) -Wl,-soname,_binding.so,-Bsymbolic,--version-script,$(BUILD)/obj/bundle.map,--gc-sections,-z,defs,-z,noexecstack,-Map,$(BUILD)/link.map \
	  $(filter-out %.map,$^) $(TOOLS)/lib/libjansson.so -ldl -lm -o $(BUNDLE)/_binding.so
	@$(CC) -s $(BUNDLE)/_binding.so -Wl,-rpath-link,$(TOOLS)/lib -o $(BUNDLE)/bin/fsaising # main() is in the binding
	@$(TOOLS)/bin/patchelf --remove-rpath $(BUNDLE)/_binding.so
	@$(TOOLS)/bin/patchelf --force-rpath --set-rpath '$$ORIGIN/..' $(BUNDLE)/bin/fsaising
