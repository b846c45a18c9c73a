"""Methods that turn into tables."""

import weakref

import numpy as np

from geopy._base.tabulated import tabulated


class Multiples:
    def __init__(self, factor, size):
        self.factor = factor
        self.size = size
        self.ncalls = 0

    @tabulated(lambda self: self.size)
    def of(self, ids):
        self.ncalls += 1
        return self.factor * ids


def ask_often(multiples):
    for _ in range(1000):
        assert multiples.of(np.array([7, 2])).tolist() == [7 * multiples.factor, 2 * multiples.factor]


def test_each_small_owner_gets_a_table_of_its_own():
    owners = [Multiples(2, size=1000), Multiples(3, size=1000)]
    for multiples in owners:
        ask_often(multiples)
        assert 1 < multiples.ncalls < 10


def test_a_large_owner_gets_none():
    multiples = Multiples(2, size=10**5)
    ask_often(multiples)
    assert multiples.ncalls == 1000


def test_a_table_does_not_keep_its_owner_alive():
    multiples = Multiples(2, size=10)
    ask_often(multiples)
    reference = weakref.ref(multiples)
    del multiples
    assert reference() is None
