BUILD ?= build
PC     = $(if $(PETSC_DIR),$(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig/petsc.pc,petsc)
CC    := $(shell pkg-config --variable=ccompiler $(PC))
CFLAGS ?= -O2 -g
FLAGS := -std=c11 -fPIC -fvisibility=hidden -Wall -Wextra -MMD -MP -Iinclude -Isrc $(shell pkg-config --cflags $(PC))
LIBS  := $(shell pkg-config --libs $(PC)) -Wl,-rpath,$(shell pkg-config --variable=libdir $(PC)) -lm

LIBRARY_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(patsubst %,src/%/*.c,base factor pc ksp multilevel solve)))
PROGRAM_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(patsubst %,src/%/*.c,io models cli)))

all: $(BUILD)/lib/libfsaising.so $(BUILD)/bin/fsaising

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -c $< -o $@

$(BUILD)/lib/libfsaising.so: $(LIBRARY_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -shared $^ -o $@ $(LIBS) -llapack

$(BUILD)/bin/fsaising: $(PROGRAM_OBJECTS) $(BUILD)/lib/libfsaising.so
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(PROGRAM_OBJECTS) -o $@ -L$(BUILD)/lib -lfsaising -Wl,-rpath,'$$ORIGIN/../lib' $(LIBS) -lz

-include $(LIBRARY_OBJECTS:.o=.d) $(PROGRAM_OBJECTS:.o=.d)
