"""A hash set with open addressing. A key is a line of 64-bit words, and a slot holds its number."""

import numpy as np

from obct.hull.listing.graph import Index
from obct.runtime.compiling import kernel, kernel_part

FREE = -1
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


def empty_slots(n_keys: int) -> np.ndarray:
    return np.full(1 << (2 * n_keys - 1).bit_length(), FREE, dtype=Index)


@kernel_part
def find_slot(slots: np.ndarray, keys: np.ndarray, key: int, first_word: int) -> int:
    """The slot of the key that equals `keys[key]` from `first_word` on, or else a free one."""
    mixed = _MULTIPLIER
    for word in range(first_word, keys.shape[1]):
        mixed ^= keys[key, word]
        mixed = (mixed ^ (mixed >> _HALF)) * _MULTIPLIER
    mask = len(slots) - 1
    slot = int(np.int64(mixed >> _HALF)) & mask
    while slots[slot] != FREE:
        word = first_word
        while word < keys.shape[1] and keys[slots[slot], word] == keys[key, word]:
            word += 1
        if word == keys.shape[1]:
            break
        slot = (slot + 1) & mask
    return slot


@kernel
def fill_slots(slots: np.ndarray, keys: np.ndarray, n_keys: int, first_word: int) -> None:
    for key in range(n_keys):
        slots[find_slot(slots, keys, key, first_word)] = key
