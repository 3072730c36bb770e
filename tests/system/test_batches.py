from itertools import islice

import pytest

from upscaler.system.batches import in_batches


@pytest.mark.parametrize("good", range(12))
def test_all_that_comes_before_an_error_is_given(good):
    def failing():
        yield from range(good)
        raise OSError("unreadable")

    items = in_batches(failing(), 4)
    assert list(islice(items, good)) == list(range(good))
    with pytest.raises(OSError, match="unreadable"):
        next(items)


def test_batches_grow_from_one_to_the_longest():
    made = []
    counts = [len(made) for _ in in_batches((made.append(n) for n in range(10)), 3)]
    assert counts == [1, 3, 3, 6, 6, 6, 9, 9, 9, 10]
