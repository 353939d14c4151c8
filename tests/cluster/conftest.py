import os
from contextlib import ExitStack

import pytest
import yaml
from cluster import throwaway
from cluster.toy import Toy
from workspace import TROUBLE, Workspace


@pytest.fixture
def site():
    """Starts a cluster with the rules that a test asks for, and removes it afterwards."""
    if not throwaway.is_possible():
        reason = f"needs root, namespaces, and the packages {throwaway.PACKAGES}"
        (pytest.fail if os.environ.get("OBCT_REQUIRE_ALL") else pytest.skip)(reason)
    with ExitStack() as clusters:
        yield lambda **rules: clusters.enter_context(throwaway.Cluster(**rules))


@pytest.fixture
def toy(site, tmp_path):
    (tmp_path / "a $study").mkdir()
    toy = Toy(tmp_path / "a $study")
    yield toy
    for process in toy.processes:
        process.kill()
        process.wait()


@pytest.fixture
def study(tmp_path):
    def on(cluster, profile=None, **config):
        space = Workspace(tmp_path / "cluster", prefix=cluster.prefix, **config)
        (space.folder / "trouble.py").write_text(TROUBLE)
        path = space.folder / "slurm/config.yaml"
        profile = profile or yaml.safe_load(path.read_text())
        path.write_text(yaml.safe_dump(profile | {"slurm-init-seconds-before-status-checks": 1}))
        return space

    return on
