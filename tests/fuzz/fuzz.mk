# make fuzz: the readers under libFuzzer, ASan and UBSan, for FUZZ_SECONDS. It needs clang.
# A failing input is left in $(BUILD)/fuzz; to see it fail again, give it to $(BUILD)/fuzz/readers.

FUZZ_SECONDS ?= 120
FUZZ_CC      ?= clang
FUZZ_FLAGS   := -O1 -g -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all -fno-omit-frame-pointer
FUZZ_OBJECTS := $(patsubst %.c,$(BUILD)/fuzz/%.o,tests/fuzz/readers.c $(wildcard src/program/io/*/*.c))

# Open MPI's and MPICH's wrappers each take another compiler from the environment.
FUZZ_COMPILE = OMPI_CC=$(FUZZ_CC) MPICH_CC=$(FUZZ_CC) $(CC) $(FUZZ_FLAGS)

$(BUILD)/fuzz/%.o: %.c $(wildcard src/program/io/*/*.h) $(BUILD)/settings
	@mkdir -p $(@D)
	@echo "  CC $<"
	@$(FUZZ_COMPILE) $(FLAGS) -c $< -o $@

$(BUILD)/fuzz/readers: $(FUZZ_OBJECTS)
	@echo "  LD $@"
	@$(FUZZ_COMPILE) -fsanitize=fuzzer $^ -o $@ $(LIBS) $(PROGRAM_LIBS)

# MPI leaks a little at its start, so a leak in the readers shows by the cap on memory.
.PHONY: fuzz
fuzz: $(BUILD)/fuzz/readers
	$(PYTHON) tests/fuzz/seeds.py $(BUILD)/fuzz/corpus
	ASAN_OPTIONS=detect_leaks=0:quarantine_size_mb=64 $< $(BUILD)/fuzz/corpus -artifact_prefix=$(BUILD)/fuzz/ -max_total_time=$(FUZZ_SECONDS) \
	  -max_len=2048 -timeout=20 -rss_limit_mb=1024 -malloc_limit_mb=256 -close_fd_mask=2 -verbosity=0 -print_final_stats=1
