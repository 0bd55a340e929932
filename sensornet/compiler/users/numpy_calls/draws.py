"""The generator's draws that Numba lacks. Each takes the same numbers from it as NumPy does."""

import math
from typing import Any

import numpy as np

from sensornet.compiler.users.conditions import are_all_within
from sensornet.compiler.users.numpy_calls.stacking import as_array
from sensornet.compiler.users.versions import by_types, is_none, is_number, is_whole, plain

# The draws that are left to Numba, which checks none of their parameters.
PARAMETERS = {
    **dict.fromkeys(("laplace", "logistic", "gumbel"), ("loc", "scale")),
    **dict.fromkeys(("exponential", "rayleigh"), ("scale",)),
    **dict.fromkeys(("gamma", "standard_gamma"), ("shape", "scale")),
    **dict.fromkeys(("chisquare", "standard_t"), ("df",)),
    **dict.fromkeys(("pareto", "power", "weibull"), ("a",)),
    "beta": ("a", "b"),
    "geometric": ("p",),
    "lognormal": ("mean", "sigma"),
    "poisson": ("lam",),
}
RANGES = {
    **dict.fromkeys(("scale", "sigma", "shape", "lam"), (0.0, math.inf)),
    **dict.fromkeys(("a", "b", "df"), (math.ulp(0), math.inf)),
    "p": (math.ulp(0), 1.0),
}


@by_types
def integers(
    random: Any,
    low: Any,
    high: Any = None,
    size: Any = None,
    dtype: Any = None,
    endpoint: Any = False,
) -> Any:
    if is_none(high):
        return lambda random, low, high, size, dtype, endpoint: integers(
            random, 0, low, size, dtype, endpoint
        )
    if is_none(dtype):
        return lambda random, low, high, size, dtype, endpoint: integers(
            random, low, high, size, np.int64, endpoint
        )

    def checked(random: Any, low: Any, high: Any, size: Any, dtype: Any, endpoint: Any) -> Any:
        if low >= high + endpoint:  # Numba lets an empty range from zero through
            raise ValueError("there is no whole number in the range")
        return random.integers(low, high + endpoint, size, dtype)

    return checked if is_whole(low) and is_whole(high) else None


@by_types
def permutation(random: Any, x: Any) -> Any:
    if is_whole(x):
        return lambda random, x: _shuffled_places(random, x)
    return lambda random, x: as_array(x)[_shuffled_places(random, len(x))]


@plain
def shuffle(random: Any, x: Any) -> None:
    """Numba's takes ten seconds to compile."""
    shuffled = permutation(random, x).ravel()
    for place in range(x.size):
        x.flat[place] = shuffled[place]


@plain
def _shuffled_places(random: Any, count: Any) -> Any:
    """Fisher and Yates's shuffle. A draw is cut to the bits needed, and redone if too large."""
    places = np.arange(count)
    for last in range(count - 1, 0, -1):
        mask = 1
        while mask < last:
            mask = 2 * mask + 1
        other = last + 1
        while other > last:
            other = integers(random, 0, 2**32, None, None, False) & mask
        places[last], places[other] = places[other], places[last]
    return places


@by_types
def choice(random: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    if not is_whole(a):

        def from_array(random: Any, a: Any, size: Any, replace: Any, p: Any) -> Any:
            values = as_array(a)
            return values[choice(random, len(values), size, replace, p)]

        return from_array
    if is_none(size):
        return lambda random, a, size, replace, p: _places(random, a, 1, replace, p)[0]
    if is_whole(size):
        return lambda random, a, size, replace, p: _places(random, a, size, replace, p)
    return lambda random, a, size, replace, p: _places(
        random, a, np.array(size).prod(), replace, p
    ).reshape(size)


@by_types
def _places(random: Any, choices: Any, count: Any, replace: Any, p: Any) -> Any:
    if is_none(p):
        return lambda random, choices, count, replace, p: (
            integers(random, 0, max(choices, int(count == 0)), count, None, False)
            if replace
            else _distinct(random, choices, count)
        )

    def weighted(random: Any, choices: Any, count: Any, replace: Any, p: Any) -> Any:
        chances = as_array(p).astype(np.float64)
        is_distribution = are_all_within(chances, 0, 2) and abs(chances.sum() - 1) < 1e-8
        if chances.shape != (choices,) or not is_distribution:
            raise ValueError("the probabilities do not fit")
        if not replace and count > np.count_nonzero(chances):
            raise ValueError("there are too few to choose from")
        places, found = np.empty(count, np.int64), 0
        while found < count:  # without replacement, those drawn twice are drawn again
            bounds = np.cumsum(chances)
            for draw in random.random(count - found):
                place = np.count_nonzero(bounds / bounds[-1] <= draw)
                if replace or chances[place]:
                    places[found] = place
                    found += 1
                    chances[place] *= replace
        return places

    return weighted


@plain
def _distinct(random: Any, choices: Any, count: Any) -> Any:
    """Floyd's sampling, then a shuffle."""
    if count > choices or choices > 10_000:  # for so many, NumPy has another method
        raise ValueError("compiled code draws without replacement from at most 10,000")
    places, is_taken = np.empty(count, np.int64), np.zeros(choices, np.bool_)
    for found, last in enumerate(range(choices - count, choices)):
        drawn = integers(random, 0, last, None, None, True)
        places[found] = last if is_taken[drawn] else drawn
        is_taken[places[found]] = True
    for last in range(count - 1, 0, -1):
        other = integers(random, 0, last, None, None, True)
        places[last], places[other] = places[other], places[last]
    return places


@plain
def normal(random: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    if not are_all_within(scale, 0, np.inf):
        raise ValueError("the scale is negative or NaN")
    return loc + scale * random.standard_normal(_size_for(loc + scale, size))


@plain
def uniform(random: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    if not are_all_within(high - low, 0, np.finfo(np.float64).max):
        raise ValueError("the range is negative or not finite")
    return low + (high - low) * random.random(_size_for(high - low, size))


@by_types
def _size_for(parameters: Any, size: Any) -> Any:
    """Arrays as parameters get a draw for each entry."""
    if is_number(parameters):
        return lambda parameters, size: size
    if is_none(size):
        return lambda parameters, size: parameters.shape

    def checked(parameters: Any, size: Any) -> Any:
        np.broadcast_to(parameters, size)
        return size

    return checked


@plain
def multivariate_normal(random: Any, mean: Any, cov: Any) -> Any:
    centre = as_array(mean)
    vectors, values, _ = np.linalg.svd(as_array(cov).astype(np.float64))
    if vectors.shape != (centre.size, centre.size) or values.size != centre.size:
        raise ValueError("the covariance does not fit the mean")
    return centre + (vectors * np.sqrt(values)) @ random.standard_normal(centre.size)


@by_types
def binomial(random: Any, n: Any, p: Any, size: Any = None) -> Any:
    if is_number(p):

        def with_one_chance(random: Any, n: Any, p: Any, size: Any) -> Any:
            if not (n >= 0 and 0 <= p <= 1):
                raise ValueError("the trials are negative, or the chance is not from 0 to 1")
            return random.binomial(n, p, size)

        return with_one_chance if is_whole(n) else None

    def with_each_chance(random: Any, n: Any, p: Any, size: Any) -> Any:
        draws = np.empty(p.size, np.int64)
        for place, chance in enumerate(p.flat):
            draws[place] = binomial(random, n, chance, None)
        return draws.reshape(p.shape)

    return with_each_chance if is_none(size) else None
