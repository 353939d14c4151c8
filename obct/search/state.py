"""The memory that Python and the kernels share. Each field's type is declared here and only here.

A search has one `Table`, which never changes, one `Cache` and one `Request`, which all threads
share, and a `Worker` for each thread. docs/search.md explains the words.
"""

from obct.native.memory import Arena
from obct.native.structures import (
    Float,
    Int8,
    Int16,
    Int32,
    Int64,
    Structure,
    UInt8,
    UInt16,
    UInt64,
    atomic,
    inline,
    pointer_to,
)

INFINITE = 1 << 61  # above every cost, and the sum of two still fits
NARROW_WEIGHT = 1 << 29  # under this total weight, the sum of four scores fits in 32 bits
MOST_ROWS = NARROW_WEIGHT - 1  # so that the same holds for counts of rows
MOST_CODE = (1 << 31) - 1  # an item has its code in the upper half of an Int64
MOST_EXTREME = (1 << 14) - 1  # so that the sum of two `Table.extremes` fits in an Int16
CACHE_LINE = 64  # bytes; the unit of the cache's offsets
MOST_CACHE_BYTES = CACHE_LINE << 31  # what an Int32 offset reaches
ENTRIES_AT_A_TIME = 16  # that a thread takes from the cache's memory

# What the kernels are asked to do; see kernels/requests.py.
LAY_OUT_TABLE, LAY_OUT_WORKER, LOAD, VIEW_TABLE, FIND, SOLVE, COPY, COMPLETE = range(8)

# Why the search must stop, the most urgent last.
RUNNING, TIME_FOR_BOUND, PAUSED, OUT_OF_TIME, OUT_OF_MEMORY, INTERRUPTED = range(6)

# A subproblem's rows within a view: 2 × slot for the left of that column, + 1 for its right, or:
ALL_ROWS, SOME_ROWS = -1, -2

# What a subproblem's trees must obey. Only under FREE do more rows never cost less.
FREE, LEAF_SIZE, EXACT_SIZE = range(3)  # an exact size comes with the leaf size

# How the rows' weights differ.
EQUAL, BY_GROUP, BY_ROW = range(3)

ColumnBound = atomic(Int64)  # no two subtrees under a split of one column cost less together


class Entry(Structure):
    """A subproblem and what is known of it. Its set of rows follows it in memory."""

    # What a look-up reads comes first, in one cache line.
    lower = atomic(Int64)  # no tree costs less; solved once this meets `best`
    best = atomic(Int64)  # the cost of the best tree found
    weight = Int64  # the cost of getting all its rows wrong
    digest = Int32  # half of the hash of its rows and limits
    links = inline(atomic(Int32), 4)  # the offsets of the entries under it in the cache, or 0
    column_bounds = atomic(Int32)  # the offset of a ColumnBound for each column, or 0
    n_rows = Int32  # in its set
    visitors = atomic(Int32)  # threads at work on it
    budget = Int16  # splits allowed
    depth = Int8  # levels of splits allowed
    reach = Int8  # the lowest levels, which are searched in full; the others split greedily
    rules = Int8  # FREE, LEAF_SIZE or EXACT_SIZE
    writing = atomic(Int8)  # a lock on `best` and on the last four fields, which hold its tree
    label = UInt8  # of the best single leaf
    sized = atomic(Int8)  # whether `by_size` is filled at depth 2, or `column_bounds` at depth 3
    by_size = inline(atomic(Int64), 2)  # at depth 2, the least costs under budgets of 1 and 2
    leaf = Int64  # the cost of the best single leaf
    floor = Int64  # the cost of its `Table.outvoted` rows; no test parts them from their twins
    left = Int64  # the left child's address or, until that is needed, minus its splits
    right = Int64  # the same for the right child
    column = Int32  # that the root tests; -1 while the best tree is a leaf
    threshold = Int32  # rows with a higher code go right


class View(Structure):
    """The table cut down to one subproblem's rows, and to the columns that still split them."""

    n_rows = Int64  # of that subproblem
    n_slots = Int64  # the columns that are left; the next three arrays are by slot
    column = pointer_to(Int64)  # in the table
    purity = pointer_to(Float)  # of its greedy cut, by Gini; -1 if it has no allowed cut
    order = pointer_to(Int64)  # the slots, the purest first
    # Binary tables: the rows are renumbered, and each group starts a new 32-bit word.
    serial = Int64  # differs between any two views that a worker has had
    fingerprint = pointer_to(UInt64)  # a hash of how each slot splits the rows, to find repeats
    group_start = pointer_to(Int64)  # in 32-bit words, with the end of the last group
    streams = pointer_to(UInt64)  # a bitset of all rows, then one of each slot's right side
    stream_words = Int64  # the length of one such bitset
    matrix = pointer_to(Int32)  # the slots' bits again, as 32-bit words × slots
    stride = Int64  # of `matrix`: `n_slots`, rounded up to whole vectors of 16
    row_weight = pointer_to(Int64)  # by renumbered row; only under BY_ROW
    group_size = pointer_to(Int64)  # in rows; only under BY_ROW
    # Sorted tables: each slot lists its rows from the highest code down. Those with the lowest
    # code are left out, and one closing item holds that code.
    items = pointer_to(Int64)  # each is code << 32 | the row's position
    start = pointer_to(Int64)  # of each slot's items, with the end of the last
    greedy_cut = pointer_to(Int64)  # each slot's best cut by Gini


class Interval(Structure):
    """Untried cuts of one sorted slot. Cut c sends the first c items right."""

    slot = Int64  # in the view
    first = Int64  # the lowest untried cut
    last = Int64  # the highest; under `first` once none is left
    low = Int64  # the nearest tried cut under `first`, or 0
    high = Int64  # the nearest tried cut over `last`, or the number of rows
    left_at_low = Int64  # a lower bound on the left subtree of `low`, the largest left side
    right_at_high = Int64  # the same for the largest right side
    left_at_high = Int64  # a lower bound on the smallest left side, free of leaf sizes
    right_at_low = Int64  # the same for the smallest right side
    slots = Int64  # at depth 2, those that the stumps below may test; see kernels/contenders.py


class Table(Structure):
    """The problem. Rows lie in groups of one class and, if weights are few, one weight.

    Each group starts a new 64-bit word. A row's bit in a set of rows is its position.
    """

    n_rows = Int32  # of `codes`
    n_columns = Int32  # of `codes`
    n_classes = Int64  # one more than the highest label
    n_groups = Int64  # at least one for each class with rows
    n_words = Int64  # in a set of rows
    depth = Int64  # the most that an entry will have
    min_leaf = Int64  # the rows that a leaf needs where the rules are not FREE; at least 1
    binary = Int64  # whether the columns are kept as bits, and not as sorted lists
    weighting = Int64  # EQUAL, BY_GROUP or BY_ROW
    total_weight = Int64  # of all rows
    unit = Int64  # the cost of getting a weight of 1 wrong
    split_cost = Int64  # the penalty, and a little more so that ties go to the smaller tree
    lightest = Int64  # the least cost of one row
    heaviest = Int64  # the most
    many_rows = Int64  # from here on, a sweep rules out slots; see kernels/contenders.py
    # The codes, in the one of these three that has their type. The other two are null.
    codes_uint8 = pointer_to(UInt8)
    codes_uint16 = pointer_to(UInt16)
    codes_int32 = pointer_to(Int32)
    row_step = Int64  # codes from one row to the next
    column_step = Int64  # and from one column to the next
    by_group = pointer_to(Int64)  # the rows in the order of their positions
    position = pointer_to(Int64)  # by row
    class_start = pointer_to(Int64)  # each class's first word, and the end of the last
    group_start = pointer_to(Int64)  # the same for groups
    class_group = pointer_to(Int64)  # each class's first group, and the end of the last
    group_label = pointer_to(Int64)  # each group's class
    group_weight = pointer_to(Int64)  # of each row of a group; 1 under BY_ROW
    label = pointer_to(UInt8)  # by position, as are the next four
    weight = pointer_to(Int64)  # null under EQUAL
    sign = pointer_to(Int8)  # 1 in the first class and -1 in the others
    signed_weight = pointer_to(Int64)  # the product of those two
    rough_weight = pointer_to(Int32)  # the same, rounded toward 0 to a total under NARROW_WEIGHT
    rough_bits = Int64  # a rough weight of 1 costs 2 ** this, with `unit` included
    salt = pointer_to(UInt64)  # a factor for each word in the hash of a set of rows
    all_rows = pointer_to(UInt64)  # the set of them
    outvoted = pointer_to(UInt64)  # rows found to be outweighed by identical ones of another class
    column_bits = pointer_to(UInt64)  # if binary, the set of each column's right side
    n_codes = Int64  # one more than the highest code, or 0 if there are no `extremes`
    extremes = pointer_to(Int16)  # the codes as kernels/perfect.py reads them
    full_view = inline(View)  # of all rows


class Cache(Structure):
    """The entries, in a hash trie that threads extend without a lock."""

    buckets = pointer_to(atomic(Int32))  # the offsets of the trie's roots, or 0
    n_buckets = Int64  # a power of two
    base = Int64  # the address that offsets count from
    limit = Int64  # bytes; once more are used, the search stops
    padding = inline(Int64, 8)  # keeps the one field that changes in a cache line of its own
    used = atomic(Int64)  # bytes


class Request(Structure):
    """What the threads are solving."""

    root = pointer_to(Entry)  # the entry to work on, or the one that was found
    depth = Int64  # this and the next three are those of the entry to FIND
    budget = Int64
    reach = Int64
    rules = Int64
    upper = Int64  # only trees that cost less are wanted
    enough = Int64  # a tree at the root that costs no more ends the solve
    all_sizes = Int64  # whether other budgets will be asked for too
    work_limit = Int64  # a worker that has done more pauses the solve
    pause = atomic(Int64)  # PAUSED ends this solve only
    stop = atomic(Int64)  # the most urgent reason to end all solves
    ignored = Int64  # reasons to stop up to this one do not count


class Level(Structure):
    """A worker's place in the subproblem of one depth."""

    intervals = pointer_to(Interval)  # a stack of those that are open in the slot in hand
    recent = pointer_to(Int64)  # a ring of the addresses of solved entries
    n_recent = Int64  # how many were ever put there
    may_join = Int64  # whether a side that another thread is solving may be entered, once
    done = Float  # the share of the subproblem that is finished; only for reports of progress
    step = Float  # the share that the side in hand stands for; 0 while idle


class PairScratch(Structure):
    """For kernels/pairs.py. Sums are read as Int32 while the weight is under NARROW_WEIGHT."""

    mask = pointer_to(Int32)  # the rows on one side of a slot, as the view numbers them
    moves = pointer_to(Int32)  # how the bits move that close the gaps in `mask`
    packed = inline(View)  # those rows alone
    class_sums = pointer_to(Int64)  # the weight of each class in the entry
    slot_sums = pointer_to(Int64)  # channels × slots, for the entry
    side_pairs = pointer_to(Int64)  # channels × slots × slots, for `side`
    side = Int64  # the smaller side of a slot
    side_serial = Int64  # of the view that has this slot, or 0
    view_pairs = pointer_to(Int64)  # the same sums for all rows of a view
    view_serial = Int64  # of that view, or 0
    winners = pointer_to(Int64)  # the best score and its root for each number of splits
    size_bounds = pointer_to(Int64)  # slots × budgets; see kernels/sizes.py
    # Only under BY_ROW, for one chunk of rows.
    row_bits = pointer_to(Int64)  # for each row, the slots that send it right
    present = pointer_to(Int64)  # for each 32-bit word, the bits that are rows
    signed_weight = pointer_to(Int64)  # what each row adds to the channel
    listed = pointer_to(Int64)  # the rows on one side of a slot
    row_sums = pointer_to(Int64)  # by slot: the sums of all rows, then of the listed ones


class SweepScratch(Structure):
    """For kernels/sweep.py, which scores a batch of root cuts at a time, one in each lane."""

    intervals = pointer_to(Interval)  # the batch, then two stacks
    capacity = Int64  # of a stack
    heights = inline(Int64, 2)  # of the stacks
    lane_interval = pointer_to(Int64)  # the index in the batch of each lane's interval
    lane_cut = pointer_to(Int64)  # each lane's cut
    lane_order = pointer_to(Int64)  # the lanes of one slot, by their cuts
    free_errors = pointer_to(Int64)  # subtrees × lanes: costs with free leaves and rough weights
    errors = pointer_to(Int64)  # the exact costs, where those are only bounds
    margin = Int64  # the leaf size; no allowed stump has fewer of the view's rows on a side
    sides = pointer_to(Int64)  # by position: the lanes in which the row goes right
    vectors = pointer_to(Int64)  # the sums of kernels/stumps.py, read in a width that holds them
    block_sums = pointer_to(Int64)  # the same for each class within one block of items
    # For kernels/contenders.py.
    tracking = Int64  # whether slots are ruled out in this view
    reading = Int64  # the mask of the slots of this pass
    noting = Int64  # whether the pass fills `slot_errors`
    slot_errors = pointer_to(Int32)  # bits × sides × lanes: the least rough weight that is wrong
    lane_errors = pointer_to(Int32)  # the same as lanes × sides × bits
    interval_errors = pointer_to(Int32)  # intervals × sides × bits, for their smallest sides
    item_counts = pointer_to(Int32)  # by bit, divided by 4; only to choose the order of work


class Worker(Structure):
    """One thread's scratch, and its way to what is shared."""

    table = pointer_to(Table)
    cache = pointer_to(Cache)
    request = pointer_to(Request)
    arena = pointer_to(Arena)  # that the table or this worker is being laid out in
    nodes = Int64  # subproblems searched
    work = Int64  # done, in steps of very roughly a nanosecond
    solve = Int64  # the address of that kernel, for `recurse`
    next_entry = Int64  # the address of the room for it
    n_free_entries = Int64  # how many fit there
    n_views_built = Int64  # the last `View.serial`
    views = pointer_to(View)  # a stack, which starts with the table's
    levels = pointer_to(Level)  # by depth
    left_rows = pointer_to(UInt64)  # the set of rows on the left of the split in hand
    right_rows = pointer_to(UInt64)  # and on its right
    members = pointer_to(Int64)  # in a sorted table, the positions of the rows of a shallow entry
    scratch = pointer_to(Int64)  # 2 × classes or more; `find_entry` and sorted stumps overwrite it
    pairs = inline(PairScratch)  # only in a binary table
    sweep = inline(SweepScratch)  # only in a sorted one
