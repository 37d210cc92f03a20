# make bench         the whole benchmark (BENCH="--suite chains --solver ours" picks a part; BENCH=--help tells more)
#                    BENCH=--publish also writes the results into README.md and docs/
# make bench-kernels the plugin's race and the kernels, for docs/kernels.md: a part of the whole
# make bench-quick   kernels, chains and Laplacians at a tenth of the size, on one rank, measured anew each time

BENCH_DRIVER  := $(BUILD)/bench/driver
BENCH_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/bench/*.c))

# The library hides the kernels, so the driver has a copy of its own to measure them one by one.
$(BENCH_DRIVER): $(BENCH_OBJECTS) $(call objects_in,$(addprefix src/,sys kernel sparse graph operator)) $(MODEL_OBJECTS) $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY)

benchmark = MPIEXEC="$(MPIEXEC)" $(PYTHON) tests/bench/bench.py --build $(BUILD) $(1) $(BENCH)

.PHONY: bench bench-kernels bench-quick
bench: $(BENCH_DRIVER)
	$(call benchmark)

bench-kernels: $(BENCH_DRIVER)
	$(call benchmark,--suite kernels plugin baseline factors)

bench-quick: $(BENCH_DRIVER)
	$(call benchmark,--small --again --suite kernels chains laplacians --ranks 1)
