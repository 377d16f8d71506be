"""The number theory behind periods, for numbers up to 2⁶⁴."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import count
from math import gcd

# Miller and Rabin's test with these witnesses makes no mistake below 3e23.
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def is_prime(n: int) -> bool:
    if n < 2 or any(n % p == 0 for p in _WITNESSES):
        return n in _WITNESSES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(w, odd, n) == 1 or any(pow(w, odd << k, n) == n - 1 for k in range(twos))
        for w in _WITNESSES
    )


@lru_cache(maxsize=256)
def prime_factors(n: int) -> frozenset[int]:
    if n == 1:
        return frozenset()
    if is_prime(n):
        return frozenset({n})
    divisor = next((p for p in _WITNESSES if n % p == 0), None) or _some_divisor(n)
    return prime_factors(divisor) | prime_factors(n // divisor)


def _some_divisor(n: int) -> int:
    """Pollard's rho: a sequence modulo n cycles modulo a factor p after about √p steps."""
    for shift in count(1):
        slow = fast = 2
        divisor = 1
        while divisor == 1:
            slow = (slow * slow + shift) % n
            fast = ((fast * fast + shift) ** 2 + shift) % n
            divisor = gcd(slow - fast, n)
        if divisor != n:
            break
    return divisor


def least_period(returns_after: Callable[[int], bool], multiple: int, primes: Iterable[int]) -> int:
    """The period, from a multiple of it: strike out each prime while the state still returns."""
    for prime in primes:
        while multiple % prime == 0 and returns_after(multiple // prime):
            multiple //= prime
    return multiple
