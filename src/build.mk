# The library, the program and the Python package.

ifneq ($(filter -Ofast -ffast-math -funsafe-math-optimizations -fassociative-math -ffinite-math-only,$(CFLAGS)),)
  $(error CFLAGS='$(CFLAGS)' would break the compensated sums and the checks for NaN: leave out the fast-math options)
endif

# CC from the environment is seldom the MPI wrapper that PETSc was built with; CC on the command line still wins.
CC      := $(PETSC_CC)
OBJCOPY ?= objcopy
# Set it empty for a build without threads.
OPENMP  ?= $(shell echo 'int main(void) { return omp_get_max_threads(); }' | $(CC) -fopenmp -include omp.h -x c - -o /dev/null 2>/dev/null && echo -fopenmp)
OPENMP  := $(OPENMP)
FLAGS   := $(OPENMP) -std=c11 -fPIC -fno-semantic-interposition -ffp-contract=off -Wall -Wextra -MMD -MP -Iinclude -Isrc $(patsubst -I%,-isystem %,$(PETSC_CFLAGS)) $(CPPFLAGS)
LIBS    := $(OPENMP) $(LDFLAGS) $(PETSC_LIBS) $(PETSC_LAPACK) -lm

# Only the readers use these, for UMB and .npz. Without them it is built all the same, and says so when it meets such a file.
ARCHIVE_LIBS := $(shell $(PKG_CONFIG) --libs libarchive jansson 2>/dev/null)
PROGRAM_LIBS := -lz $(ARCHIVE_LIBS)
ARCHIVE_FLAGS := $(if $(ARCHIVE_LIBS),-DFSAISING_ARCHIVES $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags libarchive jansson 2>/dev/null)))
ARCHIVE_USERS := $(addprefix src/program/io/,arrays/unpack formats/umb formats/records) tests/fuzz/readers

objects_in = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(shell find $(1) -name '*.c')))

LIBRARY_OBJECTS := $(call objects_in,$(addprefix src/,sys kernel sparse graph operator gth coarsen fsai pc ksp bounds solver))
MODEL_OBJECTS   := $(call objects_in,src/program/models)
PROGRAM_OBJECTS := $(call objects_in,src/program/io src/program/cli) $(MODEL_OBJECTS)
BINDING_OBJECTS := $(call objects_in,src/python/binding src/sys) $(filter-out %/cli/main.o,$(PROGRAM_OBJECTS))

SHARED  := $(BUILD)/lib/libfsaising.so
STATIC  := $(BUILD)/lib/libfsaising.a
BINDING := $(BUILD)/lib/python/fsaising/_binding.so
PACKAGE := $(BINDING) $(patsubst src/%,$(BUILD)/lib/%,$(wildcard src/python/fsaising/*.py) src/python/fsaising/py.typed)
PROGRAM := $(BUILD)/bin/fsaising

# Links a program one folder below $(BUILD), or below PREFIX once installed, so that it finds the library beside it.
LIBRARY_LIBS      = -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lfsaising $(LIBS)
LINK_WITH_LIBRARY = $(CC) $(CFLAGS) $(filter %.o,$^) -o $@ $(LIBRARY_LIBS)

link_shared_names = ln -sf libfsaising.so.$(VERSION) "$(1)/libfsaising.so.$(MAJOR)" && ln -sf libfsaising.so.$(MAJOR) "$(1)/libfsaising.so"
pkg_config_file   = sed -e 's|@PREFIX@|$(1)|' -e 's|@INCLUDEDIR@|$(2)|' -e 's|@FC@|$(PETSC_FC)|' \
  $(foreach name,CC VERSION PETSC_PREFIX PETSC_CFLAGS PETSC_LIBS PETSC_LAPACK OPENMP,-e 's|@$(name)@|$($(name))|') petsc-conf/fsaising.pc.in

all: $(SHARED) $(STATIC) $(PROGRAM) $(PACKAGE) $(BUILD)/lib/pkgconfig/fsaising.pc

# Rewritten only when it changes, so that another PETSc or other flags rebuild everything.
$(BUILD)/settings: export SETTINGS := PETSc $(PETSC_VERSION): $(CC) $(FLAGS) $(CFLAGS) $(LIBS)
$(BUILD)/settings: FORCE
	@mkdir -p $(@D)
	@echo "$$SETTINGS" | cmp -s - $@ || echo "$$SETTINGS" | tee $@

# These have a record of their own, so that installing the libraries rebuilds only what uses them.
$(BUILD)/obj/archives: FORCE
	@mkdir -p $(@D)
	@echo "$(ARCHIVE_FLAGS) $(ARCHIVE_LIBS)" | cmp -s - $@ || echo "$(ARCHIVE_FLAGS) $(ARCHIVE_LIBS)" > $@

ARCHIVE_TARGETS := $(foreach file,$(ARCHIVE_USERS),$(BUILD)/obj/$(file).o $(BUILD)/obj/$(file).tidy $(BUILD)/fuzz/$(file).o)
$(ARCHIVE_TARGETS): $(BUILD)/obj/archives
$(ARCHIVE_TARGETS): private FLAGS += $(ARCHIVE_FLAGS)

# Only these two files use wider instructions, and the library calls them only on a processor that has them.
ifneq ($(filter x86_64-%,$(shell $(CC) -dumpmachine 2>/dev/null)),)
  %/src/kernel/avx512.o %/src/kernel/avx512.tidy: private FLAGS += -mavx512f
  %/src/kernel/avx2.o %/src/kernel/avx2.tidy: private FLAGS += -mavx2
endif

$(BUILD)/obj/%.o: %.c $(BUILD)/settings $(PETSC_CONF_H)
	@mkdir -p $(@D)
	@echo "  CC $<"
	@$(CC) $(FLAGS) $(CFLAGS) -c $< -o $@

# The public symbols are those that the header declares. Both libraries hide all others.
$(BUILD)/obj/public.txt: $(HEADER)
	@mkdir -p $(@D)
	@sed -n 's/^PETSC_EXTERN[^([]*[ *]\([A-Za-z0-9_]*\) *[([;].*/\1/p' $< > $@

$(BUILD)/obj/public.map: $(BUILD)/obj/public.txt
	@{ echo '{ global:'; sed 's/$$/;/' $<; echo 'local: *; };'; } > $@

# PETSc unloads the library as it ends, and would take OpenMP away from under its waiting threads.
$(SHARED): $(LIBRARY_OBJECTS) $(BUILD)/obj/public.map
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(CC) $(CFLAGS) -shared -Wl,-z,nodelete -Wl,-soname,libfsaising.so.$(MAJOR) -Wl,--version-script,$(BUILD)/obj/public.map $(LIBRARY_OBJECTS) -o $@.$(VERSION) $(LIBS)
	@$(call link_shared_names,$(@D))

$(STATIC): $(LIBRARY_OBJECTS) $(BUILD)/obj/public.txt
	@mkdir -p $(@D)
	@echo "  AR $@"
	@$(LD) -r $(LIBRARY_OBJECTS) -o $(BUILD)/obj/fsaising.o
	@$(OBJCOPY) --keep-global-symbols=$(BUILD)/obj/public.txt $(BUILD)/obj/fsaising.o
	@$(AR) rcs $@ $(BUILD)/obj/fsaising.o

$(PROGRAM): $(PROGRAM_OBJECTS) $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY) $(PROGRAM_LIBS)
	@$(if $(ARCHIVE_LIBS),,echo "The program cannot read UMB and .npz files: install libarchive and jansson (Debian: libarchive-dev libjansson-dev), and run make again." >&2)

# Some suites start the program or Python.
bench: $(PROGRAM) $(PACKAGE)

$(BUILD)/obj/binding.map:
	@mkdir -p $(@D)
	@echo '{ global: Binding*; Call*; Preconditioner*; local: *; };' > $@

# The library lies two folders up in a build or below PREFIX, and inside the package that pip installs.
$(BINDING): $(BINDING_OBJECTS) $(SHARED) $(BUILD)/obj/binding.map
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(CC) $(CFLAGS) -shared -Wl,--version-script,$(BUILD)/obj/binding.map $(BINDING_OBJECTS) -o $@ -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/lib:$$ORIGIN/../..' -lfsaising $(LIBS) $(PROGRAM_LIBS)

$(BUILD)/lib/python/%: src/python/%
	@mkdir -p $(@D)
	@cp $< $@

$(BUILD)/lib/pkgconfig/fsaising.pc: petsc-conf/fsaising.pc.in $(HEADER) $(BUILD)/settings
	@mkdir -p $(@D)
	@$(call pkg_config_file,$(abspath $(BUILD)),$(CURDIR)/include) > $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
