import os
from contextlib import ExitStack

import pytest
from cluster import throwaway


@pytest.fixture
def site():
    """Starts a cluster with the rules that a test asks for, and removes it afterwards."""
    if not throwaway.is_possible():
        reason = f"needs root, namespaces, and the packages {throwaway.PACKAGES}"
        (pytest.fail if os.environ.get("OBCT_REQUIRE_ALL") else pytest.skip)(reason)
    with ExitStack() as clusters:
        yield lambda **rules: clusters.enter_context(throwaway.Cluster(**rules))
