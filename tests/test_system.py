"""A test that lacks a system package skips for a user, and fails in CI."""

import pytest

from support.system import need


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("1", pytest.fail)])
def test_a_missing_package_is_named(ci, outcome, monkeypatch):
    monkeypatch.setenv("BURSTKIT_CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="its-package") as end:
        need("no-such-program", "its-package")
    assert end.type is outcome.Exception
