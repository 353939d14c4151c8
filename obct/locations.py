"""The rules of the first release import this first, so it tells their user how to upgrade."""


def __getattr__(name: str) -> object:
    if name in ("PACKAGE", "bundled"):
        raise SystemExit(
            "This workflow folder was written by an earlier obct; run `obct init .` here to bring "
            "it up to date, which keeps your results and the files that you edited."
        )
    raise AttributeError(name)
