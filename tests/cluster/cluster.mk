# make bench-cluster   count the traffic on up to 32 ranks, and feed the cost model (BENCH=--publish also writes the tables into docs/cluster.md)
# make test-counts     all tests of counts, of which make test runs the quick ones
# make test-hosts      run the program across two simulated hosts

CLUSTER_TOOLS := $(BUILD)/tests/steps $(BUILD)/tests/tally.so

$(BUILD)/tests/steps: $(BUILD)/obj/tests/cluster/steps.o $(MODEL_OBJECTS) $(SHARED)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK_WITH_LIBRARY)

$(BUILD)/tests/tally.so: $(BUILD)/obj/tests/cluster/tally.o
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(CC) $(CFLAGS) -shared $< -o $@ $(LIBS)

test-programs: $(CLUSTER_TOOLS)

.PHONY: bench-cluster test-counts test-hosts
bench-cluster: all $(CLUSTER_TOOLS)
	MPIEXEC="$(MPIEXEC)" $(PYTHON) tests/cluster/survey.py --build $(BUILD) $(BENCH)

test-counts: test-tools all $(CLUSTER_TOOLS)
	FSAISING_ALL_COUNTS=1 $(call pytest,$(BUILD),tests/cluster)

test-hosts: test-tools all
	FSAISING_BUILD=$(BUILD) MPIEXEC="$(MPIEXEC)" $(PYTHON) -m pytest --capture=no tests/cluster/two_hosts.py
