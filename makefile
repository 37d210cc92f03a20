# make              the library and the program, in $(BUILD)
# make demo         solve a built-in chain                    } where no PETSc is found, these two
# make test         run the tests (TESTS=... picks some)      } first install Debian's packages
# make examples     build the examples
# make install      with PREFIX and DESTDIR; make uninstall undoes it
# make dist         write the source archive
# make wheel        build a Python wheel that needs no PETSc, in $(BUILD)/wheel
# make clean        remove what was built
# make lint         check format, warnings and types; make format rewrites the sources
# make bench        measure beside PETSc's own solvers; make bench-kernels and make bench-quick do parts
# make bench-cluster  count the messages on up to 32 ranks, and model 1,000
# make fuzz         fuzz the readers for FUZZ_SECONDS
# make test-sanitized, make test-versions, make test-tutorials, make test-counts, make test-hosts, make test-pip, make test-wheel    longer checks
# make help         this list; docs/install.md tells more

BUILD  := build
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
JOBS   ?= $(shell nproc 2>/dev/null || echo 1)

ifneq ($(words $(BUILD)),1)
  $(error BUILD='$(BUILD)' must name one folder, without blanks)
endif

HEADER  := include/petscpcfsaising.h
version  = $(shell sed -n 's/^.define FSAISING_VERSION_$(1) *//p' $(HEADER))
MAJOR   := $(call version,MAJOR)
VERSION := $(MAJOR).$(call version,MINOR).$(call version,PATCH)

C_FILES = $(shell find include src examples tests -name '*.[ch]')

MAKEFLAGS += --no-print-directory --no-builtin-rules
PARALLEL   = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

# The first python3 that has the test tools: the one on PATH is often not the system's.
has_test_tools = $(shell $(1) -c 'import pytest, numpy, scipy' 2>/dev/null && echo $(1))
PYTHON ?= $(eval PYTHON := $(or $(call has_test_tools,python3),$(call has_test_tools,/usr/bin/python3),python3))$(PYTHON)

.PHONY: all demo test examples install uninstall dist wheel clean lint format test-sanitized test-versions help FORCE
.DELETE_ON_ERROR:
all:

include petsc-conf/petsc.mk

ifdef PETSC_PROBLEM
  all examples install lint test-sanitized test-counts test-hosts test-pip test-wheel bench bench-kernels bench-quick bench-cluster fuzz:
	$(error $(PETSC_PROBLEM))
  ifeq ($(PETSC_ABSENT)$(PETSC_JUST_INSTALLED),yes)
    .PHONY: debian-packages
    debian-packages:
	@echo "No PETSc was found."
	@petsc-conf/install-debian
    demo test: debian-packages
	@$(MAKE) $@ PETSC_JUST_INSTALLED=1
  else
    demo test: all
  endif
else
  include src/build.mk examples/examples.mk tests/tests.mk $(wildcard tests/*/*.mk)

  # Where Debian's PETSc was there already, these two still lack the libraries that would have come with it.
  ifeq ($(PETSC_DIR)$(ARCHIVE_LIBS)$(PETSC_JUST_INSTALLED)$(filter-out /usr/lib/petsc%,$(PETSC_PREFIX)),)
    .PHONY: archive-packages
    archive-packages:
	-@petsc-conf/install-debian --only libarchive-dev libjansson-dev
    demo test: archive-packages
  endif

  demo:
	@$(MAKE) $(PARALLEL) all
	$(PROGRAM) stationary -model tandem:255 -o $(BUILD)/demo.csv -report $(BUILD)/demo.json
	@echo "The stationary distribution of two queues in tandem is in $(BUILD)/demo.csv. It begins:"
	@head -n 4 $(BUILD)/demo.csv
	@cat $(BUILD)/demo.json

  install: all
	install -d $(foreach folder,bin include lib/pkgconfig lib/python/fsaising,"$(DESTINATION)/$(folder)")
	install -m 755 $(PROGRAM) "$(DESTINATION)/bin"
	install -m 644 $(HEADER) "$(DESTINATION)/include"
	install -m 644 $(SHARED).$(VERSION) $(STATIC) "$(DESTINATION)/lib"
	rm -f "$(DESTINATION)/lib/python/fsaising.py"
	install -m 644 $(PACKAGE) "$(DESTINATION)/lib/python/fsaising"
	$(call link_shared_names,$(DESTINATION)/lib)
	$(call pkg_config_file,$(FULL_PREFIX),$${prefix}/include) > "$(DESTINATION)/lib/pkgconfig/fsaising.pc"
	chmod 644 "$(DESTINATION)/lib/pkgconfig/fsaising.pc"
endif

# Not every shell expands the ~ in PREFIX=~/.local.
FULL_PREFIX = $(if $(filter ~ ~/%,$(firstword $(PREFIX))),$(PREFIX:~%=$(HOME)%),$(if $(filter /%,$(firstword $(PREFIX))),,$(CURDIR)/)$(PREFIX))
DESTINATION = $(DESTDIR)$(FULL_PREFIX)
INSTALLED  := bin/fsaising $(HEADER) lib/pkgconfig/fsaising.pc lib/python/fsaising.py $(addprefix lib/libfsaising.,a so so.$(MAJOR) so.$(VERSION))

uninstall:
	rm -f $(foreach file,$(INSTALLED),"$(DESTINATION)/$(file)") "$(DESTINATION)"/lib/python/__pycache__/fsaising.*.pyc
	rm -rf "$(DESTINATION)/lib/python/fsaising"

DISTRIBUTED := $(wildcard makefile pyproject.toml README.md .ci .clang-format .clang-tidy .gitignore .mypy.ini .ruff.toml docs examples include petsc-conf src tests)

dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/fsaising-$(VERSION).tar.gz --sort=name --owner=0 --group=0 --exclude=__pycache__ --exclude='.*_cache' \
	  --transform='s,^,fsaising-$(VERSION)/,S' $(DISTRIBUTED)

wheel:
	JOBS=$(JOBS) petsc-conf/wheel/build $(BUILD)/wheel

# BUILD may name a folder that holds other things too, so files go by name from the folders with common names, and those only when empty.
# The benchmark's results and references stay: they take long to make.
BUILT := obj/src obj/examples obj/tests obj/archives obj/public.txt obj/public.map obj/binding.map obj/fsaising.o fuzz lint sanitized versions wheel settings demo.csv demo.json fsaising-*.tar.gz \
  bin/fsaising bench/driver tests/show_input tests/steps tests/tally.so lib/libfsaising.* lib/pkgconfig/fsaising.pc lib/python/fsaising \
  $(basename $(wildcard examples/*.c examples/*.F90) $(addprefix tests/,$(notdir $(wildcard tests/library/*.c tests/solvers/*.c))))

clean:
	@rm -rf $(addprefix $(BUILD)/,$(BUILT)) .mypy_cache .ruff_cache tests/__pycache__ tests/*/__pycache__
	@rmdir $(addprefix $(BUILD)/,obj bin bench lib/pkgconfig lib/python lib examples tests) $(BUILD) 2>/dev/null || true

help:
	@sed -n '/^$$/q; s/^# //p' makefile

CLANG_FORMAT ?= clang-format
RUFF         ?= ruff

format:
	$(CLANG_FORMAT) -i $(C_FILES)
	$(RUFF) format

test-versions:
	MAKE="$(MAKE)" PYTHON="$(PYTHON)" petsc-conf/test-versions $(BUILD)/versions $(VERSIONS)
