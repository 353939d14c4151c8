import os
import signal

import pytest

from obct.errors import LicenceError, UnsupportedError


@pytest.fixture(autouse=True, scope="session")
def away_from_real_clusters(tmp_path_factory):
    """Snakemake queries Slurm wherever it is installed. An empty config makes that fail at once."""
    empty = tmp_path_factory.mktemp("slurm") / "slurm.conf"
    empty.touch()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("SLURM_")]:
            patch.delenv(name)
        patch.setenv("SLURM_CONF", str(empty))
        yield


@pytest.fixture(autouse=True, scope="session")
def with_ctrl_c():
    """A shell's background jobs, and so their children, inherit SIGINT as ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    config.addinivalue_line("markers", "needs_mirror: reads the datasets in OBCT_MIRROR")


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_mirror") and not os.path.isdir(
        os.environ.get("OBCT_MIRROR", "")
    ):
        missing = pytest.fail if os.environ.get("OBCT_REQUIRE_ALL") else pytest.skip
        missing("OBCT_MIRROR does not name a folder")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A baseline's package may lack a wheel, and the licence in an old gurobipy has run out."""
    try:
        return (yield)
    except UnsupportedError as error:
        if isinstance(error.__cause__, ImportError) and not os.environ.get("OBCT_REQUIRE_ALL"):
            pytest.skip(str(error))
        raise
    except LicenceError as error:
        if "License expired" in str(error) and not os.environ.get("OBCT_REQUIRE_ALL"):
            pytest.skip(str(error))
        raise
