"""Common random numbers that cost only what is drawn.

Each of Vivarium's draws generates at least a million numbers. Here a draw is a hash of a simulant's identity
and a purpose, so it never depends on who else is alive or on what else is drawn.
"""

import hashlib

import numpy as np


def salt(*parts: object) -> np.uint64:
    """A 64-bit hash of some parts, as they read in text."""
    digest = hashlib.blake2b("|".join(map(str, parts)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def scramble(keys: np.ndarray, with_salt: np.uint64) -> np.ndarray:
    """Stafford's 64-bit mixer, as used in SplitMix64. Distinct keys stay distinct."""
    bits = keys + with_salt
    shifted = np.empty_like(bits)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= np.right_shift(bits, np.uint64(shift), out=shifted)
        bits *= np.uint64(multiplier)
    bits ^= np.right_shift(bits, np.uint64(31), out=shifted)
    return bits


def uniform(identities: np.ndarray, *purpose: object) -> np.ndarray:
    """One number strictly between 0 and 1 for each identity, on a grid of 2^-52."""
    bits = scramble(identities, salt(*purpose))
    bits >>= np.uint64(12)
    bits |= np.uint64(0x3FF0000000000000)  # Now the bits of a float from 1 to 2.
    numbers = bits.view(np.float64)
    numbers -= 1 - 2**-53
    return numbers


def digest(*arrays: np.ndarray) -> str:
    """A fingerprint. Single precision hides the last bits, in which two machines' arithmetic may differ."""
    exact = (array.astype(np.float32) if array.dtype.kind == "f" else array for array in arrays)
    return hashlib.sha256(b"".join(array.tobytes() for array in exact)).hexdigest()[:16]


class RandomNumbers:
    """Some people's uniform numbers for every purpose. They are hashes, but for those that were confined.

    ``people`` are always positions in ``identity``, in ascending order.
    """

    def __init__(self, identity: np.ndarray) -> None:
        self.identity = identity
        self._confined: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}

    def uniform(self, *purpose: object, people: np.ndarray | None = None) -> np.ndarray:
        numbers = uniform(self.identity if people is None else self.identity.take(people), *purpose)
        if purpose in self._confined and len(numbers):
            who, values = self._confined[purpose]
            if people is not None:
                places = np.searchsorted(people, who).clip(max=len(people) - 1)
                asked = people.take(places) == who
                who, values = places[asked], values[asked]
            numbers[who] = values
        return numbers

    def normal(self, *purpose: object) -> np.ndarray:
        """Everyone's uniform number for a purpose, as a standard normal score."""
        from scipy.special import ndtri  # Slow to import, and the life table does without.

        return ndtri(self.uniform(*purpose))

    def confine(self, *purpose: object, people: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        """Make each person's number uniform between two limits. Most already fit, and are not stored."""
        numbers = uniform(self.identity.take(people), *purpose)
        outside = np.flatnonzero((numbers < low) | (numbers >= high))
        who, low, high = people[outside], low[outside], high[outside]
        values = low + (high - low) * uniform(self.identity.take(who), *purpose, "confined")
        values = values.clip(2**-53, 1 - 2**-53)  # A very narrow span at either end can round to it.
        earlier = self._confined.get(purpose, (who[:0], values[:0]))
        self._confined[purpose] = np.append(earlier[0], who), np.append(earlier[1], values)

    def choose(self, *purpose: object, people: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each person, an index along the first axis of ``weights``, in proportion to them."""
        ends = np.cumsum(weights, axis=0)
        return (ends[:-1] <= uniform(self.identity.take(people), *purpose, "choice") * ends[-1]).sum(0)
