"""A test marked `sanitize` runs twice: as built, and under AddressSanitizer and UndefinedBehaviorSanitizer."""

import pytest
from probe import Probe


@pytest.fixture
def sanitized(build):
    if not (build / "sanitized").is_dir():
        pytest.skip("there is no sanitized build: run make sanitized")
    return build / "sanitized"


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("sanitize"):
        metafunc.parametrize("tree", ["build", "sanitized"], indirect=True)


@pytest.fixture
def tree(request):
    return request.getfixturevalue(getattr(request, "param", "build"))


@pytest.fixture
def launch(run, tree):
    """launch(name, *arguments, ranks=1) starts a test program. MPI leaks a little in every run, so leaks are left to -malloc_dump."""
    return lambda name, *arguments, **kwargs: run([tree / "tests" / name, *arguments], env={"ASAN_OPTIONS": "detect_leaks=0"}, **kwargs)


@pytest.fixture
def probe(launch, tmp_path):
    return Probe(launch, tmp_path)
