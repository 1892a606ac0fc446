"""Counts of sets by size, as a number that the families of sets can add and multiply."""

from typing import Self


class Sizes:
    """A polynomial whose coefficient of x^n is the number of sets of n members.

    The coefficients from the `lowest` power up are the digits of one long integer, `bits` bits
    each, so that Python's own arithmetic does the work. None may reach 2^bits. An integer counts
    as that many empty sets.
    """

    __slots__ = ("bits", "digits", "lowest")

    def __init__(self, lowest: int, digits: int, bits: int) -> None:
        self.lowest, self.digits, self.bits = lowest, digits, bits

    def __add__(self, other: "Sizes | int") -> "Sizes":
        if isinstance(other, int):
            return self + Sizes(0, other, self.bits) if other else self
        low, high = (self, other) if self.lowest <= other.lowest else (other, self)
        shifted = high.digits << (high.lowest - low.lowest) * self.bits
        return Sizes(low.lowest, low.digits + shifted, self.bits)

    def __mul__(self, other: "Sizes | int") -> "Sizes | int":
        if isinstance(other, int):
            return Sizes(self.lowest, self.digits * other, self.bits) if other else 0
        return Sizes(self.lowest + other.lowest, self.digits * other.digits, self.bits)

    __radd__, __rmul__ = __add__, __mul__

    @classmethod
    def of_one_member(cls, most: int) -> Self:
        """One set of one member, for a sum in which no size has more than `most` sets."""
        return cls(1, 1, 8 * (most.bit_length() // 8 + 1))

    def counts(self) -> dict[int, int]:
        """The number of sets of each size that occurs."""
        packed = self.digits.to_bytes(self.digits.bit_length() // 8 + 1, "little")
        width = self.bits // 8
        pieces = (packed[start : start + width] for start in range(0, len(packed), width))
        numbers = enumerate((int.from_bytes(piece, "little") for piece in pieces), self.lowest)
        return {size: number for size, number in numbers if number}
