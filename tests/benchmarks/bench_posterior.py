"""Effective draws a second for the exponentiated Weibull on `veteran`, beside emcee.

Both sample the same posterior, and their means must agree. Times include every start-up step,
and the effective size is the least of the three parameters'.
"""

import time

import emcee
import numpy as np
from scipy import optimize

import genfam as gf
from genfam.inference.bayes.convergence import bulk_size

SAMPLE = gf.datasets.load("veteran")
X, EVENT = SAMPLE.time, SAMPLE.event
CENTRE = np.array([0, np.log(np.median(X)), 0])
WALKERS, STEPS, BURN_IN = 32, 4000, 400


def log_posterior(logs):
    """The textbook formula and genfam's default priors, for one point or a row of them."""
    shape, scale, a = np.exp(logs).T[..., None]
    with np.errstate(all="ignore"):
        z = (X / scale) ** shape
        cdf = 1 - np.exp(-z)
        pdf = a * shape / X * z * np.exp(-z) * cdf ** (a - 1)
        total = np.log(np.where(EVENT, pdf, 1 - cdf**a)).sum(axis=-1)
    return np.where(np.isfinite(total), total, -np.inf) - ((logs - CENTRE) ** 2).sum(-1) / 12.5


def ours(seed):
    post = gf.family("exponentiated(weibull)").posterior(SAMPLE, rng=seed)
    assert post.status == "converged"
    return np.log(list(post.draws.values()))


def theirs(seed, vectorize=True):
    peak = optimize.minimize(lambda logs: -log_posterior(logs), CENTRE).x
    random = np.random.RandomState(seed)
    start = emcee.State(peak + 0.01 * random.randn(WALKERS, 3), random_state=random.get_state())
    sampler = emcee.EnsembleSampler(WALKERS, 3, log_posterior, vectorize=vectorize)
    sampler.run_mcmc(start, STEPS)
    return sampler.get_chain(discard=BURN_IN).T


def measured(name, sampler, seeds):
    """The rate over all the seeds, and the means with their Monte Carlo errors."""
    seconds, size, runs = 0, 0, []
    for seed in range(seeds):
        start = time.process_time()
        runs.append(sampler(seed))
        seconds += time.process_time() - start
        size += min(map(bulk_size, runs[-1]))
    print(f"{name}: {seconds / seeds:.3g} s a run, {size / seconds:.0f} effective draws a second")
    draws = np.concatenate(runs, axis=1)
    return size / seconds, draws.mean(axis=(1, 2)), draws.std(axis=(1, 2)) / np.sqrt(size)


if __name__ == "__main__":
    rate, mean, error = measured("genfam", ours, 10)
    for name, sampler, seeds in (
        ("emcee, vectorised", theirs, 2),
        ("emcee, a point at a time", lambda seed: theirs(seed, vectorize=False), 1),
    ):
        other_rate, other_mean, other_error = measured(name, sampler, seeds)
        assert np.all(np.abs(mean - other_mean) < 4 * np.hypot(error, other_error))
        print(f"  genfam has {rate / other_rate:.0f} times as many")
