"""A million steps of the minification process against a million independent draws.

Run `python tests/benchmarks/bench_timeseries.py`. It exits with 1 if any ratio is above five.
"""

import functools
import sys
import time
import timeit

import genfam as gf
from genfam.timeseries import MinificationAR1

STEPS = 1_000_000
LARGEST_RATIO = 5
MARGINALS = {
    "exponential": (1,),
    "weibull": (1.5, 2),
    "lognormal": (0, 1),
    "jayakumar.GIW": (0.3, 2, 1, 2),
}


def milliseconds(work, *args, **options):
    """The least processor time of seven runs."""
    call = functools.partial(work, *args, rng=0, **options)
    return 1000 * min(timeit.repeat(call, timer=time.process_time, number=1, repeat=7))


def main():
    print(f"{'marginal':<15}{'rho':>7}{'paths':>7}{'draws, ms':>11}{'steps, ms':>11}{'ratio':>7}")
    worst = 0
    for name, values in MARGINALS.items():
        marginal = gf.family(name)(*values)
        draws = milliseconds(marginal.rvs, STEPS)
        for rho, paths in ((1e-6, 1), (0.3, 1), (0.3, 10_000), (1, 1)):
            process = MinificationAR1(marginal, rho)
            steps = milliseconds(process.simulate, STEPS // paths, paths=paths)
            worst = max(worst, steps / draws)
            print(f"{name:<15}{rho:>7g}{paths:>7}{draws:>11.1f}{steps:>11.1f}{steps / draws:>7.1f}")
    return int(worst > LARGEST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
