"""An open-addressing set of rows of 64-bit words, for use inside kernels."""

import numpy as np

from obct.runtime.compiling import kernel, kernel_part

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


def empty_slots(n_keys: int) -> np.ndarray:
    return np.full(1 << (2 * n_keys - 1).bit_length(), -1, dtype=np.int32)


@kernel_part
def find_slot(slots: np.ndarray, keys: np.ndarray, row: int, first_word: int) -> int:
    """The slot that holds a row equal to `keys[row]` from `first_word` on, or else a free one."""
    mixed = _MULTIPLIER
    for word in range(first_word, keys.shape[1]):
        mixed ^= keys[row, word]
        mixed = (mixed ^ (mixed >> _HALF)) * _MULTIPLIER
    mask = len(slots) - 1
    slot = int(np.int64(mixed >> _HALF)) & mask
    while slots[slot] >= 0:
        word = first_word
        while word < keys.shape[1] and keys[slots[slot], word] == keys[row, word]:
            word += 1
        if word == keys.shape[1]:
            break
        slot = (slot + 1) & mask
    return slot


@kernel
def fill_slots(slots: np.ndarray, keys: np.ndarray, n_keys: int, first_word: int) -> None:
    for row in range(n_keys):
        slots[find_slot(slots, keys, row, first_word)] = row
