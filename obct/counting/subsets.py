"""Kernels that cut a table down to some of its rows, and size up its tests there."""

from typing import NamedTuple

import numpy as np

from obct.native.bits import lowest_bit, popcount
from obct.runtime.compiling import kernel, kernel_part

LEFT, RIGHT = 0, 1
ALL_BITS = np.uint64(2**64 - 1)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Table(NamedTuple):
    """The rows, ordered by kind, and one test for each way to part them."""

    goes_right: np.ndarray  # [row, block]: a bit for each of the block's 64 tests
    copies: np.ndarray  # [test]: how many of the problem's tests part the rows in this way
    kind: np.ndarray  # [row]
    costs: np.ndarray  # [kind, class]
    penalty: int  # the cost of a split
    leaf_rows: int  # the fewest rows that a leaf may hold
    stopped: np.ndarray  # one flag, which another thread sets to end the count


class Subset(NamedTuple):
    """Some rows as the bits of 64-bit words, and one test for each way to part them in two."""

    rows: np.ndarray  # [word]: the bits that stand for a row
    costs: np.ndarray  # [word, class]: for one row; the rows of a word are all of one kind
    right: np.ndarray  # [word, test]: the rows that the test sends right
    tests: np.ndarray  # [test]: its number in the table
    copies: np.ndarray  # [test]: how many of the problem's tests part the rows in this way


@kernel_part
def subset_of(table: Table, chosen: bytes) -> Subset:
    """`chosen` has a bit for each row of the table, and at least one is set."""
    members, starts = _into_words(table.kind, np.frombuffer(chosen, np.uint64))
    n_words, n_blocks = len(starts) - 1, table.goes_right.shape[1]
    rows, costs = np.empty(n_words, np.uint64), np.empty((n_words, table.costs.shape[1]), np.int64)
    right = np.zeros((n_words, 64 * n_blocks), np.uint64)
    for word in range(n_words):
        start, size = starts[word], starts[word + 1] - starts[word]
        rows[word] = ALL_BITS >> np.uint64(64 - size)
        for label in range(costs.shape[1]):
            costs[word, label] = table.costs[table.kind[members[start]], label]
        for block in range(n_blocks):
            square = right[word, 64 * block : 64 * block + 64]
            for bit in range(size):
                square[bit] = table.goes_right[members[start + bit], block]
            _transpose(square)
    tests, copies = _distinct_tests(rows, right, table.copies)
    kept = np.empty((n_words, len(tests)), np.uint64)
    for word in range(n_words):
        for test in range(len(tests)):
            kept[word, test] = right[word, tests[test]]
    return Subset(rows, costs, kept, tests, copies)


@kernel_part
def _into_words(kind: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chosen rows, and where among them each word starts and the last one ends."""
    members, starts = np.empty(len(kind), np.uint32), np.empty(len(kind) + 1, np.int64)
    n_members, n_words, word_kind, word_end = 0, 0, -1, 0
    for place in range(len(chosen)):
        bits = chosen[place]
        while bits:
            row = np.uint32(64 * place + lowest_bit(bits))
            bits &= bits - np.uint64(1)
            if n_members == word_end or kind[row] != word_kind:
                starts[n_words], word_kind, word_end = n_members, kind[row], n_members + 64
                n_words += 1
            members[n_members] = row
            n_members += 1
    starts[n_words] = n_members
    return members, starts[: n_words + 1]


@kernel_part
def _transpose(square: np.ndarray) -> None:
    """Exchange bit j of word i with bit i of word j, by swapping ever smaller corners."""
    mask = ALL_BITS
    for level in range(6):
        size = 32 >> level
        mask ^= mask << np.uint64(size)
        for pair in range(32):
            upper = pair + (pair & -size)
            change = ((square[upper] >> np.uint64(size)) ^ square[upper + size]) & mask
            square[upper] ^= change << np.uint64(size)
            square[upper + size] ^= change


@kernel_part
def _distinct_tests(
    rows: np.ndarray, right: np.ndarray, copies: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first test for each way to part the rows in two, and the copies of all that do so."""
    n_tests = len(copies)
    # A test and its mirror image part the rows alike, so each is known by the side without row 0.
    mirror, digest = np.empty(n_tests, np.uint64), np.zeros(n_tests, np.uint64)
    for test in range(n_tests):
        mirror[test] = ALL_BITS * (right[0, test] & np.uint64(1))
    any_row = np.zeros(n_tests, np.uint64)
    for word in range(len(rows)):
        for test in range(n_tests):
            side = (right[word, test] ^ mirror[test]) & rows[word]
            any_row[test] |= side
            mixed = (digest[test] ^ side) * _MIXER
            digest[test] = mixed ^ (mixed >> np.uint64(32))

    n_slots = 4
    while n_slots < 4 * n_tests:
        n_slots *= 2
    slots = np.full(n_slots, -1, np.int32)  # a hash table of places in `kept`
    kept, totals, n_kept = np.empty(n_tests, np.int64), np.zeros(n_tests, np.int64), 0
    for test in range(n_tests):
        if not any_row[test]:
            continue
        slot = np.int64(digest[test] >> np.uint64(32)) & (n_slots - 1)
        while slots[slot] >= 0 and not _part_alike(rows, right, test, kept[slots[slot]]):
            slot = (slot + 1) & (n_slots - 1)
        if slots[slot] < 0:
            slots[slot], kept[n_kept] = n_kept, test
            n_kept += 1
        totals[slots[slot]] += copies[test]
    return kept[:n_kept], totals[:n_kept]


@kernel_part
def _part_alike(rows: np.ndarray, right: np.ndarray, test: int, other: int) -> bool:
    mirror = ALL_BITS * ((right[0, test] ^ right[0, other]) & np.uint64(1))
    different = np.uint64(0)
    for word in range(len(rows)):
        different |= (right[word, test] ^ right[word, other] ^ mirror) & rows[word]
    return different == 0


@kernel_part
def class_costs(subset: Subset) -> tuple[np.ndarray, np.ndarray]:
    """The cost of predicting each class: for all rows, and as [side, class, test]."""
    n_classes, n_tests = subset.costs.shape[1], len(subset.copies)
    whole, sides = np.zeros(n_classes, np.int64), np.zeros((2, n_classes, n_tests), np.int64)
    for label in range(n_classes):
        for word in range(len(subset.rows)):
            cost = subset.costs[word, label]
            whole[label] += cost * popcount(subset.rows[word])
            for test in range(n_tests if cost else 0):
                sides[RIGHT, label, test] += cost * popcount(subset.right[word, test])
        for test in range(n_tests):
            sides[LEFT, label, test] = whole[label] - sides[RIGHT, label, test]
    return whole, sides


@kernel_part
def leaf_costs(sides: np.ndarray) -> np.ndarray:
    """[side, test]: the cost of a leaf there, given that of each class."""
    leaves = np.empty((2, sides.shape[2]), np.int64)
    for side in range(2):
        for test in range(sides.shape[2]):
            leaves[side, test] = sides[side, 0, test]
        for label in range(1, sides.shape[1]):
            for test in range(sides.shape[2]):
                leaves[side, test] = min(leaves[side, test], sides[side, label, test])
    return leaves


@kernel_part
def coarse_to_fine(n_tests: int) -> np.ndarray:
    """Lines of (test, lower neighbour, upper neighbour), in which neighbours come before the test.

    This halves the gaps between tried tests again and again. `n_tests` stands for no neighbour.
    """
    order, line, step = np.empty((n_tests, 3), np.int64), 0, 1
    while 2 * step <= n_tests:
        step *= 2
    while step:
        for test in range(step - 1, n_tests, 2 * step):
            order[line, 0], order[line, 2] = test, min(test + step, n_tests)
            order[line, 1] = test - step if test >= step else n_tests
            line += 1
        step //= 2
    return order


@kernel_part
def reliefs(subset: Subset, order: np.ndarray) -> np.ndarray:
    """[line, neighbour, side]: the most by which a test's side costs less than its neighbour's.

    A side's least cost cannot fall as it gains rows, and falls by at most the dearest prediction
    for each row that it loses. So between two thresholds of a column, no tree costs less than the
    left side of the lower one and the right side of the upper one.
    """
    right, relief = subset.right, np.empty((len(order), 2, 2), np.int64)
    dearest = np.empty(len(right), np.int64)
    for word in range(len(right)):
        dearest[word] = max(subset.costs[word])
    for line in range(len(order)):
        for neighbour in range(2):
            test, other = np.uint32(order[line, 0]), np.uint32(order[line, 1 + neighbour])
            left_relief = right_relief = 0
            for word in range(len(right) if other < len(order) else 0):
                left_relief += dearest[word] * popcount(right[word, test] & ~right[word, other])
                right_relief += dearest[word] * popcount(right[word, other] & ~right[word, test])
            relief[line, neighbour, LEFT], relief[line, neighbour, RIGHT] = (
                left_relief,
                right_relief,
            )
    return relief


@kernel
def transposed(matrix: np.ndarray) -> np.ndarray:
    """A matrix of bits, 64 to a word, with its lines and columns exchanged.

    Both are padded to a multiple of 64, and the padding means nothing.
    """
    n_lines, n_words = matrix.shape
    result, square = np.empty((64 * n_words, -(-n_lines // 64)), np.uint64), np.empty(64, np.uint64)
    for block in range(result.shape[1]):
        for word in range(n_words):
            for bit in range(64):
                square[bit] = matrix[min(64 * block + bit, n_lines - 1), word]
            _transpose(square)
            for bit in range(64):
                result[64 * word + bit, block] = square[bit]
    return result


@kernel
def survey(table: Table, chosen: bytes) -> tuple[int, np.ndarray]:
    """The cost of a leaf for these rows, and a line for each distinct test on them.

    It holds the test's line of `coarse_to_fine`, its number in the table and its copies. Then
    come the costs of a leaf on its two sides, the left side's two reliefs, and the right side's.
    """
    subset = subset_of(table, chosen)
    whole, sides = class_costs(subset)
    order, leaves = coarse_to_fine(len(subset.tests)), leaf_costs(sides)
    lines, relief = np.empty((len(order), 11), np.int64), reliefs(subset, order)
    for place in range(len(order)):
        line, test = lines[place], order[place, 0]
        line[0], line[1], line[2] = test, order[place, 1], order[place, 2]
        line[3], line[4] = subset.tests[test], subset.copies[test]
        for side in range(2):
            line[5 + side] = leaves[side, test]
            for neighbour in range(2):
                line[7 + 2 * side + neighbour] = relief[place, neighbour, side]
    return min(whole), lines
