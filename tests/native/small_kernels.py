"""Small programs that use each part of the toolchain."""

import numpy as np

from obct.native.atomics import atomic_add, atomic_max, atomic_replace
from obct.native.bits import lowest_bit, popcount
from obct.native.kernel import extract_bits, kernel, own_address, recurse
from obct.native.lanes import above, larger, largest, load16, popcounts, store, where
from obct.native.pointers import array_at, field_of
from obct.native.structures import Int16, Int32, Int64, Structure, UInt16, atomic, pointer_to

COPY, BITS, LANES, COUNT, RECURSE = range(5)


class Job(Structure):
    n = Int16
    plain = Int64
    counter = atomic(Int32)
    halves = pointer_to(UInt16)
    numbers = pointer_to(Int32)
    answers = pointer_to(Int64)


@kernel
def _fill_down(job, index):
    job.answers[index] = index
    if index:
        recurse(own_address(), job, index - 1)


@kernel
def _count(job):
    for _ in range(job.plain):
        atomic_add(field_of(job, "counter"), 1)
    atomic_max(field_of(job, "counter"), -1)
    atomic_replace(field_of(job, "counter"), -1, 0)


@kernel
def serve(address, task):
    job = array_at(Job, address, 1)
    answers = job.answers
    if task == COPY:
        for index in range(job.n):
            answers[index] = job.halves[index]
    elif task == BITS:
        word, mask = np.uint64(answers[0]), np.uint64(answers[1])
        answers[0], answers[1] = popcount(word), lowest_bit(word)
        answers[2] = extract_bits(word, mask)
    elif task == LANES:
        first, second = load16(job.numbers, 0), load16(job.numbers, 16)
        store(job.numbers, 0, where(above(first, second), popcounts(first), second - 1))
        answers[0] = largest(larger(first, second))
    elif task == COUNT:
        _count(job)
    else:
        _fill_down(job, job.n)


@kernel
def add_to_a_plain_field(address, task):
    atomic_add(field_of(array_at(Job, address, 1), "plain"), 1)


@kernel
def point_to_another_type(address, task):
    job = array_at(Job, address, 1)
    job.numbers = job.halves
