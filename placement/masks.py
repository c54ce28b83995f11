"""Sets of small whole numbers as the bits of one integer, for searches on which NumPy is too slow."""

from collections.abc import Iterable, Iterator


def mask(indices: Iterable[int]) -> int:
    """The indices must be distinct."""
    return sum(1 << index for index in indices)


def bits(members: int) -> Iterator[int]:
    """The indices in a mask, highest first."""
    while members:
        index = members.bit_length() - 1
        yield index
        members ^= 1 << index
