# make test-wheel   the self-contained wheel: in a bare Debian root, on several Pythons, and beside this machine's PETSc and MPI
# make test-pip     pip's builds from git and from the source archives, of which make test runs one from a checkout

.PHONY: test-wheel test-pip
test-wheel: test-tools wheel
	@$(MAKE) $(PARALLEL) all $(SHOW_INPUT)
	FSAISING_BUILD=$(BUILD) MPIEXEC="$(MPIEXEC)" $(PYTHON) -m pytest tests/wheel/check_wheel.py

test-pip: test-tools
	@$(MAKE) $(PARALLEL) all
	FSAISING_ALL_INSTALLS=1 $(call pytest,$(BUILD),tests/package/test_pip.py)
