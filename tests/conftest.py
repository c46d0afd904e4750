import os

import dask
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from smoothx._engine.paths import Path, forced

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,  # the first example may compile a kernel
    max_examples=int(os.environ.get("SMOOTHX_TEST_EXAMPLES", 150)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_differential.py")


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture(scope="session")
def real_files(pytestconfig):
    if not os.environ.get("SMOOTHX_TEST_DATA"):
        pytest.skip("SMOOTHX_TEST_DATA does not name the folder of real data files")
    # Some tests change directory, so a relative name counts from where pytest began.
    return (pytestconfig.invocation_params.dir / os.environ["SMOOTHX_TEST_DATA"]).resolve()


@pytest.fixture
def no_compute():
    """A context in which any Dask computation fails the test."""

    def refuse(*args, **kwargs):
        pytest.fail("a lazy call computed")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two worker processes that start on a cold compile cache."""
    from distributed import Client, LocalCluster

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path_factory.mktemp("cold")))
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path_factory.mktemp("workers"),
        )
    with cluster, Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.fixture(params=["as chosen", "without taps"])
def either_path(request):
    """Small arrays mostly run as taps, which would leave the filters' own kernels untried."""
    with forced() if request.param == "as chosen" else forced(Path.CLEAN, segmented=0):
        yield


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and give what it printed. Text is split into words."""
    from smoothx._cli.main import main

    def run(*words):
        main([part for a in words for part in (a.split() if isinstance(a, str) else [str(a)])])
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return run
