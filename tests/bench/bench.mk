# make bench         the whole benchmark (BENCH="--suite chains --solver ours" picks a part; BENCH=--help tells more)
#                    BENCH=--publish also writes the results into README.md and docs/
# make bench-quick   kernels, chains and Laplacians at a tenth of the size, on one rank, measured anew each time

BENCH_DRIVER  := $(BUILD)/bench/driver
BENCH_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/bench/*.c))

$(BENCH_DRIVER): $(BENCH_OBJECTS) $(MODEL_OBJECTS) $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY)

.PHONY: bench bench-quick
bench: $(BENCH_DRIVER)
	MPIEXEC="$(MPIEXEC)" $(PYTHON) tests/bench/bench.py --build $(BUILD) $(BENCH)

bench-quick: $(BENCH_DRIVER)
	MPIEXEC="$(MPIEXEC)" $(PYTHON) tests/bench/bench.py --build $(BUILD) --small --again --suite kernels chains laplacians --ranks 1 $(BENCH)
