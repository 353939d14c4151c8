"""The memory that Python and the kernels share, as C structures.

A search has one `Table`, which never changes, one `Cache` and one `Request`, which all threads
share, and a `Worker` for each thread.
"""

from ctypes import Structure, c_double, c_int8, c_int16, c_int32, c_int64, c_uint8, c_uint64
from functools import cache
from typing import Any

INFINITE = 1 << 61  # above every cost, and the sum of two still fits

ENTRIES_AT_A_TIME = 16  # that a thread takes from the cache's memory

NARROW_WEIGHT = 1 << 29  # under this total, scores fit in 32 bits

# What the kernels are asked to do.
LAY_OUT_TABLE, LAY_OUT_WORKER, LOAD, VIEW_TABLE, FIND, SOLVE, COPY, COMPLETE = range(8)

# Why the search must stop, the most urgent last.
RUNNING, TIME_FOR_BOUND, PAUSED, OUT_OF_TIME, OUT_OF_MEMORY, INTERRUPTED = range(6)

# A subproblem's rows within a view: 2 × slot for the left of that column, + 1 for its right, or:
ALL_ROWS, SOME_ROWS = -1, -2

# What a subproblem's trees must obey. Only under FREE do more rows never cost less.
FREE, LEAF_SIZE, EXACT_SIZE = range(3)  # an exact size comes with the leaf size

# How the rows' weights differ.
EQUAL, BY_GROUP, BY_ROW = range(3)


class Span(Structure):
    """An array. Only the checked kernels read its size."""

    _fields_ = (("address", c_int64), ("n_bytes", c_int64))


@cache
def span_of(target: Any) -> Any:
    """A field that the kernels see as a typed pointer."""
    return type(f"SpanOf{target.__name__}", (Span,), {"target": target})


Int8s, Int16s, Int32s, Int64s = map(span_of, (c_int8, c_int16, c_int32, c_int64))
Bytes, Words, Floats = map(span_of, (c_uint8, c_uint64, c_double))


def _integers(*names: str) -> tuple[tuple[str, Any], ...]:
    return tuple((name, c_int64) for name in names)


class Arena(Structure):
    """A zeroed block, handed out from its start and never returned."""

    _fields_ = _integers("base", "used", "limit")


class Entry(Structure):
    """A subproblem and what is known of it. Its row set follows it in memory."""

    _fields_ = (
        # What a look-up reads comes first, in one cache line.
        ("lower", c_int64),  # no tree costs less; solved once this meets `best`
        ("best", c_int64),  # the cost of the best tree found
        ("weight", c_int64),  # the cost of all its rows
        ("digest", c_int32),
        ("links", c_int32 * 4),  # these and the next are offsets in the cache, over 64
        ("column_bounds", c_int32),
        ("n_rows", c_int32),
        ("visitors", c_int32),  # threads at work on it
        ("budget", c_int16),  # splits allowed
        ("depth", c_int8),
        ("reach", c_int8),  # levels searched in full; those above take the greedy split
        ("rules", c_int8),
        ("writing", c_int8),  # set while a thread records a better tree
        ("label", c_uint8),
        ("sized", c_int8),  # see kernels/sizes.py
        ("by_size", c_int64 * 2),
        ("leaf", c_int64),  # the cost of a single leaf
        ("floor", c_int64),  # the cost of rows that contradict identical ones
        ("left", c_int64),  # a child's address or, until it is needed, minus its splits
        ("right", c_int64),
        ("column", c_int32),  # -1 while the best tree is a leaf
        ("threshold", c_int32),
    )


class View(Structure):
    """The table cut down to one subproblem's rows, and to the columns that still split them."""

    _fields_ = (
        *_integers("n_rows", "n_slots"),
        ("column", Int64s),  # by slot
        ("fingerprint", Words),
        ("purity", Floats),  # of the slot's greedy cut, by Gini
        ("order", Int64s),  # slots, the purest first
        # Binary tables: the rows are renumbered, and each group starts a new 32-bit word.
        *_integers("serial", "stream_words", "stride"),
        ("group_start", Int64s),
        ("streams", Words),  # a bitset of all rows, then one for each slot
        ("matrix", Int32s),  # the same bits as 32-bit words × slots
        ("row_weight", Int64s),  # this and the next only if weights differ by row
        ("group_size", Int64s),
        # Other tables: each slot lists code << 32 | row from the highest code down. The rows
        # with the lowest code are left out, and one closing item holds that code.
        ("start", Int64s),
        ("items", Int64s),
        ("greedy_cut", Int64s),
    )


class Interval(Structure):
    """Untried cuts of one slot. Cut c sends the first c items right."""

    _fields_ = _integers(
        *("slot", "first", "last"),
        *("low", "high"),  # the tried cuts on either side
        *("left_at_low", "right_at_high"),  # lower bounds on the larger sides there
        *("right_at_low", "left_at_high"),  # and on the smaller ones, free of leaf sizes
        "slots",  # at depth 2, those that the stumps below may test; see kernels/contenders.py
    )


class Table(Structure):
    """The problem. Rows lie in groups of one class and, if weights are few, one weight."""

    _fields_ = (
        *_integers("n_rows", "n_columns", "n_classes", "n_groups", "n_words", "depth", "min_leaf"),
        *_integers("binary", "weighting", "total_weight"),
        *_integers("unit", "split_cost", "lightest", "heaviest"),  # costs; a row's is weight × unit
        ("many_rows", c_int64),  # from here on, a sweep rules out slots; see kernels/contenders.py
        ("codes", Bytes),
        *_integers("code_bytes", "row_step", "column_step"),  # all in bytes
        ("by_group", Int64s),  # the rows in the order of their positions
        ("position", Int64s),  # by row; each group starts a new word
        ("class_start", Int64s),  # in words
        ("group_start", Int64s),
        ("class_group", Int64s),  # each class's first group
        ("group_label", Int64s),
        ("group_weight", Int64s),  # 1 if weights differ by row
        ("label", Bytes),  # this and the next three are by position
        ("weight", Int64s),  # unless all are 1
        ("sign", Int8s),  # for sweeps: 1 in the first class and -1 in the others
        ("signed_weight", Int64s),
        ("rough_weight", Int32s),  # the same, rounded toward 0 so that sums fit in 32 bits
        ("rough_bits", c_int64),  # a rough weight of 1 costs 2 ** this
        ("salt", Words),
        ("all_rows", Words),
        ("doomed", Words),
        ("column_bits", Words),
        ("n_codes", c_int64),  # 0 if there are no `extremes`
        ("extremes", Int16s),
        ("full_view", View),
        ("arena", Arena),
    )


class Cache(Structure):
    """The entries, in a hash trie that threads extend without a lock."""

    _fields_ = (
        ("buckets", Int32s),
        ("n_buckets", c_int64),
        ("base", c_int64),
        ("limit", c_int64),
        ("padding", c_int64 * 8),  # keeps the one field that changes in a cache line of its own
        ("used", c_int64),
    )


class Request(Structure):
    """What the threads are solving."""

    _fields_ = (
        ("root", span_of(Entry)),
        *_integers("depth", "budget", "reach", "rules"),  # of the entry to find
        ("upper", c_int64),  # only trees that cost less are wanted
        ("enough", c_int64),  # a tree at the root that costs no more ends the solve
        ("all_sizes", c_int64),  # other budgets will be asked for too
        ("work_limit", c_int64),
        ("pause", c_int64),  # ends this solve only
        ("stop", c_int64),
        ("ignored", c_int64),  # reasons to stop up to this one do not count
    )


class Level(Structure):
    """A worker's place in the subproblem of one depth."""

    _fields_ = (
        ("intervals", span_of(Interval)),
        ("recent", Int64s),  # addresses of solved entries
        ("n_recent", c_int64),
        ("may_join", c_int64),  # a side that another thread is solving may be entered, once
        ("done", c_double),  # the share of the subproblem that is finished
        ("step", c_double),  # the share that the side in hand stands for; 0 while idle
    )


class PairScratch(Structure):
    """See kernels/pair_counts.py. Sums have 32 bits, or 64 if the weights need them."""

    _fields_ = (
        ("mask", Int32s),
        ("moves", Int32s),
        ("packed", View),  # the smaller side of a slot
        ("class_sums", Int64s),
        ("slot_sums", Int64s),
        ("side_pairs", Int64s),
        ("view_pairs", Int64s),
        *_integers("side_serial", "side", "view_serial"),  # what those two hold
        ("winners", Int64s),
        ("size_bounds", Int64s),
        # For weights that differ by row.
        *(
            (name, Int64s)
            for name in ("row_bits", "present", "signed_weight", "listed", "row_sums")
        ),
    )


class SweepScratch(Structure):
    """See kernels/sweep.py."""

    _fields_ = (
        ("intervals", span_of(Interval)),  # the batch, then two stacks
        ("capacity", c_int64),  # of a stack
        ("heights", c_int64 * 2),
        ("lane_interval", Int64s),
        ("lane_cut", Int64s),
        ("lane_order", Int64s),
        ("free_errors", Int64s),
        ("errors", Int64s),
        ("margin", c_int64),  # even with free leaves, no stump cuts off fewer of the view's rows
        ("sides", Int64s),  # by position: the lanes in which the row goes right
        ("vectors", Int64s),
        ("block_sums", Int64s),
        # See kernels/contenders.py.
        ("tracking", c_int64),  # whether slots are ruled out in this view
        ("reading", c_int64),  # the slots of this pass
        ("noting", c_int64),  # whether it fills `slot_errors`
        *((f"{name}_errors", Int32s) for name in ("slot", "lane", "interval")),
        ("item_counts", Int32s),
    )


class Worker(Structure):
    """One thread's scratch, and its way to what is shared."""

    _fields_ = (
        ("table", span_of(Table)),
        ("cache", span_of(Cache)),
        ("request", span_of(Request)),
        ("nodes", c_int64),
        ("work", c_int64),  # in steps of very roughly a nanosecond
        ("solve", c_int64),  # the address of that kernel; see `native.recurse`
        *_integers("next_entry", "n_free_entries", "n_views_built"),
        ("views", span_of(View)),
        ("levels", span_of(Level)),
        ("left_rows", Words),
        ("right_rows", Words),
        ("members", Int64s),
        ("scratch", Int64s),
        ("pairs", PairScratch),
        ("sweep", SweepScratch),
        ("arena", Arena),
    )
