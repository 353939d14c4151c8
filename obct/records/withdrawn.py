"""Released revisions whose proofs cannot be trusted, so that `obct keep` refuses their records."""

from collections.abc import Mapping
from typing import Any

from obct.data.prepared import Prepared


def proof_is_withdrawn(
    record: Mapping[str, Any], method: str, settings: Mapping[str, Any], split: Prepared
) -> bool:
    """Revision 2 of `search` and `hull` read 16-bit codes with a sign."""
    # A record's revision includes that of its warm start's method, which was 2 at most.
    faulty = ("2", "3") if "warm_start" in settings else ("2",)
    return (
        method in ("search", "hull")
        and record["revision"] in faulty
        and int(split.train_codes.max(initial=0)) >= 2**15
    )
