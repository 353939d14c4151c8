import pytest

from obct.search import columns, engine


@pytest.fixture
def checked(monkeypatch):
    """Run the kernels that check every access to memory."""
    monkeypatch.setenv("OBCT_CHECKED", "1")


@pytest.fixture(params=["bits", "sorted"])
def either_kernel(request, monkeypatch):
    """Give every column to one kind of kernel, however many values it has."""
    if request.param == "bits":
        monkeypatch.setattr(columns, "SHORT_COLUMN", 1000)
    else:
        monkeypatch.setattr(columns, "_MOST_PAIR_SUMS", 0)


@pytest.fixture
def long_at_once(monkeypatch):
    """Treat every search as a long one, which threads join and whose tree is chosen afterwards."""
    monkeypatch.setattr(engine, "QUICK_WORK", 0)
