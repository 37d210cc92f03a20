# The tests and the linters.

TESTS   ?= tests
MPIEXEC ?= $(PETSC_MPIEXEC)

TEST_SOURCES  := $(wildcard tests/library/*.c tests/solvers/*.c)
TEST_PROGRAMS := $(addprefix $(BUILD)/tests/,$(basename $(notdir $(TEST_SOURCES))))

$(foreach source,$(basename $(TEST_SOURCES)),$(eval $(BUILD)/tests/$(notdir $(source)): $(BUILD)/obj/$(source).o))

# The library hides the checker, so its test takes the objects: those of the checker, and of all that it may use.
$(BUILD)/tests/checker_calls: $(call objects_in,$(addprefix src/,sys sparse graph bounds))
$(BUILD)/tests/kernels: $(call objects_in,src/sys src/kernel)

$(TEST_PROGRAMS): $(MODEL_OBJECTS) $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY)

.PHONY: test-tools test-programs sanitized
test-programs: all examples $(TEST_PROGRAMS)

test-tools:
	@$(PYTHON) -c 'import pytest, numpy, scipy' 2>/dev/null || { \
	  echo "The tests need Python 3 with pytest, NumPy and SciPy, and '$(PYTHON)' lacks one of them. Set PYTHON, or install them:"; \
	  echo "  apt-get install python3-pytest python3-pytest-xdist python3-numpy python3-scipy python3-matplotlib"; \
	  echo "  or: $(PYTHON) -m pip install pytest pytest-xdist numpy scipy matplotlib"; exit 1; } >&2

# Each test starts up to four ranks of its own, so a few workers fill the machine.
WORKERS ?= $(shell [ $(JOBS) -lt 4 ] && echo $(JOBS) || echo 4)
pytest   = FSAISING_BUILD=$(1) MPIEXEC="$(MPIEXEC)" $(PYTHON) -m pytest $(shell $(PYTHON) -c 'import xdist' 2>/dev/null && echo --numprocesses=$(WORKERS)) $(2)

test: test-tools
	@$(MAKE) $(PARALLEL) test-programs $(if $(SANITIZE),sanitized)
	$(call pytest,$(BUILD),$(TESTS))

# Some twenty of PETSc's tutorials, of which make test runs five.
.PHONY: test-tutorials
test-tutorials: test-tools
	@$(MAKE) $(PARALLEL) all
	FSAISING_ALL_TUTORIALS=1 $(call pytest,$(BUILD),tests/package/test_tutorials.py)

# Set it empty for a compiler without the sanitizers.
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

sanitized:
	@$(MAKE) BUILD=$(BUILD)/sanitized CFLAGS="$(SANITIZE)" $(BUILD)/sanitized/bin/fsaising $(TEST_PROGRAMS:$(BUILD)/%=$(BUILD)/sanitized/%)

# MPI leaks a little in every run, so leaks are left to PETSc's -malloc_dump.
test-sanitized: test-tools
	@$(MAKE) $(PARALLEL) sanitized
	ASAN_OPTIONS=detect_leaks=0 $(call pytest,$(BUILD)/sanitized,tests/library tests/solvers tests/program)

CLANG_TIDY  ?= clang-tidy
MYPY        ?= mypy
TYPED        = $(shell find src examples petsc-conf tests/bench tests/cluster -name '*.py' ! -name 'test_*' ! -name two_hosts.py 2>/dev/null)
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -show 2>/dev/null)))

# Every PetscCall is a branch, so at its default depth the static analyzer takes five times as long.
TIDY_FLAGS = $(filter-out -MMD -MP,$(FLAGS)) $(MPI_INCLUDES) -Xclang -analyzer-config -Xclang max-nodes=15000

.PHONY: lint-c
lint:
	$(CLANG_FORMAT) --dry-run --Werror $(C_FILES)
	$(RUFF) check
	$(RUFF) format --check
	$(MYPY) --python-executable "$$(command -v $(PYTHON))" $(TYPED)
	@$(MAKE) $(PARALLEL) --keep-going BUILD=$(BUILD)/lint CFLAGS="-O2 -Werror" lint-c

lint-c: $(patsubst %.c,$(BUILD)/obj/%.tidy,$(filter %.c,$(C_FILES)))

.PRECIOUS: $(BUILD)/obj/%.o
$(BUILD)/obj/%.tidy: $(BUILD)/obj/%.o .clang-tidy
	@echo "  TIDY $*.c"
	@$(CLANG_TIDY) --quiet $*.c -- $(TIDY_FLAGS) > $@.log 2>&1 || { grep -A2 -E '(error|warning):' $@.log; echo "In full: $@.log"; exit 1; }
	@mv $@.log $@
