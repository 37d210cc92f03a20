# Finds PETSc: the one that PETSC_DIR and PETSC_ARCH name, or else pkg-config's.
# Sets PETSC_PROBLEM to a message if there is none to build with, and otherwise the PETSC_ variables below.

PETSC_OLDEST := 3.18
PKG_CONFIG   ?= pkg-config

ifneq ($(PETSC_DIR),)
  # An installed PETSc has no PETSC_ARCH folder, whatever the variable still says.
  PETSC_PC_PLACES := $(foreach root,$(PETSC_DIR)/$(PETSC_ARCH) $(PETSC_DIR),$(root)/lib/pkgconfig/petsc.pc $(root)/lib/pkgconfig/PETSc.pc)
  PETSC_PC        := $(firstword $(wildcard $(PETSC_PC_PLACES)))
else
  PETSC_PC := $(firstword $(foreach name,petsc PETSc,$(shell $(PKG_CONFIG) --exists $(name) 2>/dev/null && echo $(name))))
endif

petsc_query = $(shell $(PKG_CONFIG) $(1) $(PETSC_PC) 2>/dev/null)

ifeq ($(PETSC_DIR)$(PETSC_PC),)
  PETSC_ABSENT  := yes
  PETSC_PROBLEM := No PETSc was found. Set PETSC_DIR and PETSC_ARCH, or install PETSc $(PETSC_OLDEST) or later with MPI, zlib and pkg-config. \
    On Debian, 'make demo' and 'make test' install them. See docs/install.md
else ifeq ($(PETSC_PC),)
  PETSC_PROBLEM := PETSC_DIR='$(PETSC_DIR)' and PETSC_ARCH='$(PETSC_ARCH)' name no built PETSc: there is no $(abspath $(firstword $(PETSC_PC_PLACES)))
else ifeq ($(call petsc_query,--modversion),)
  PETSC_PROBLEM := '$(PKG_CONFIG)' cannot read $(PETSC_PC). Is it installed?
else ifeq ($(shell $(PKG_CONFIG) --atleast-version=$(PETSC_OLDEST) $(PETSC_PC) && echo yes),)
  PETSC_PROBLEM := PETSc $(call petsc_query,--modversion) in $(call petsc_query,--variable=prefix) is too old: fsaising needs $(PETSC_OLDEST) or later
else
  PETSC_VERSION := $(call petsc_query,--modversion)
  PETSC_PREFIX  := $(call petsc_query,--variable=prefix)
  PETSC_LIBDIR  := $(call petsc_query,--variable=libdir)
  PETSC_CC      := $(call petsc_query,--variable=ccompiler)
  PETSC_FC      := $(call petsc_query,--variable=fcompiler)
  PETSC_FFLAGS  := $(call petsc_query,--variable=fflags_extra)
  PETSC_CFLAGS  := $(call petsc_query,--cflags)
  PETSC_LIBS    := $(call petsc_query,--libs) -Wl,-rpath,$(PETSC_LIBDIR)
  PETSC_CONF_H  := $(wildcard $(call petsc_query,--variable=includedir)/petscconf.h)

  petsc_variable = $(shell sed -n 's/^$(1) *= *//p' $(PETSC_LIBDIR)/petsc/conf/petscvariables 2>/dev/null)

  # Any other LAPACK might differ from PETSc's in its integer width or its symbol names.
  PETSC_LAPACK  := $(or $(call petsc_variable,BLASLAPACK_LIB),$(call petsc_query,--static --libs))
  PETSC_MPIEXEC := $(or $(call petsc_variable,MPIEXEC),mpiexec)
endif
