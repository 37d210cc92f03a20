"""The C programs that check themselves."""

import pytest


@pytest.mark.parametrize("ranks", [1, 3])
def test_setters_getters_and_options(launch, ranks):
    done = launch("settings", ranks=ranks)
    assert (done.returncode, done.stdout) == (0, "checked\n"), done.stderr


@pytest.mark.sanitize
def test_sub_communicators_two_pcs_and_two_sessions(launch):
    done = launch("embedding", "-malloc_dump", ranks=3)
    assert (done.returncode, done.stdout, done.stderr) == (0, "checked\nchecked\n", "")
