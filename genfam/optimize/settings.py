"""Every threshold of the optimiser, with its reason.

Gains and losses are in log-likelihood. Distances are in the unconstrained parameters z, where a
positive parameter is e^z times its neutral value.
"""

from __future__ import annotations

import math

# How far out a parameter is

FAR = 6.0
"""Some 400 times, or a 400th of, the neutral value: the parameter may be running to a limit."""
SPIKE_ZONE = 7.0
"""Beyond this a run may yet turn out to be a spike, so it must not cause others to be pruned."""
PLATEAU = 8.0
"""Beyond this all slopes in z are tiny, so a run can stop although the way up is inward."""
ON_RIDGE = 12.0
"""Beyond this, runs that head the same way are on one ridge, and only the best is followed."""
HEADING = 5.0
"""The coordinates beyond this say which way a run is heading."""
OFF_BOUND = 5.0
"""Where a run restarts from a closed bound: near enough to keep its value, with a slope to see."""
OFF_PLATEAU = 4.0
"""Where a run restarts from a plateau."""
TIGHTER_LIMITS = (600, 100, 18, 12, 7)
"""Limits to try in turn where the best point of a ridge cannot be reported in doubles."""

# Gains

TOLERANCE = 1e-7
"""A smaller gain is not worth a step. Log-likelihoods are promised to 1e-6."""
ROUGH = 1e-4
"""The same while runs are only being ranked."""
COARSE = 1e-3
"""The same on reduced data, whose maximum is only near the true one. Also: two maxima are one."""
SCREENING = 1e-2
"""The same for the few steps that rank the starting points."""
INVISIBLE = 3e-4
"""A round's gain that does not show in three decimals, and so ends a ridge beyond the range."""
MARGIN = 1.0
"""What a ridge must gain over a maximum, if it overtakes it only beyond the range of the search.

Less is under two units of AIC, and no reason to trade estimates for parameters like 1e200.
"""
SAME_VALUE = 1e-6
"""A point on a bound that is no worse by this is preferred to one beside the bound."""
PLAINNESS = 3e-7
"""Its head start among the final runs: more than rounding, and less than any promise."""

# The trust region

POOR_RATIO, CORRECTED_RATIO, GOOD_RATIO = 0.2, 0.3, 0.6
"""Shares of the promised gain at which the region is kept, grown after a correction, and grown."""
GROWTH, GENTLE, SHRINKAGE = 2.5, 1.5, 3.5
"""Factors of the radius after a good step, a middling one and a failure. They fit no cycle."""
LEAST_RADIUS, MOST_RADIUS = 1e-7, 1e6
"""Below the first, rounding decides every trial. The second only keeps the arithmetic finite."""
OPTIMISM = 1.5
"""A correction is tried if this multiple of its promised gain would make good the loss."""
MOST_CORRECTIONS = 2
"""If so many have not regained the crest of a ridge, a shorter step is cheaper."""
DAMPING = 30
"""How strongly a correction is held to the steep directions, which lie across the ridge."""
HOPELESS = 1e3
"""A step along a ridge that loses so much has hit an exponential wall, and no correction helps."""
WINDOW, STALL = 7, 30
"""A run has stalled if so many moves gain less than so many tolerances.

Steps that fail do not count: off the crest of a ridge a dozen may, before the run goes on.
"""
POLISH_STEPS, POLISH_REACH = 4, 0.2
"""Newton's method doubles its digits at each step, from within about this distance."""
MOST_STEPS = 400
"""From given start values. The longest ridges in the reference fits take about half as many."""
CLIFF = 1e3
"""A loss for each observation that only an exponential cliff gives."""
NO_SLOPE, NO_BEND, BEND_ROUNDING = 1e-9, 1e-6, 1e-14
"""What rounding leaves of a slope and a curvature that are 0, and of a share of the largest."""

# The multistart

SCREEN_SIZE, SEARCH_SIZE, LARGE_SIZE = 24, 160, 20_000
"""Entries that stand for the data: to rank starts, to search, and to come close to the maximum.

The cost of a step hardly depends on the size below the second, and is linear above the third.
"""
START_SPREADS = (1, 1, 1, 1e2, 1e5, 1e10)
"""Sets of starting points to try while some data set has no finite value at any. The last are so
many times as wide as the data's middle, since a far outlier overflows in a light tail."""
INNER_STEPS, ALL_STEPS, MANY_PARAMETERS = 3, 10, 4
"""Steps that rank a start: in the baseline's parameters; and in all, if there are more than
this.
"""
RUNS = (1, 2, 3, 6, 12, 24)
"""How many starts are optimised, by the number of parameters: enough for the reference fits."""
SUB_MODEL_RUNS = (1, 1, 1, 1, 1, 2, 6)
"""The same for each sub-model."""
SHORT_ROUND, LONG_ROUND = 8, 10
"""Steps between prunings: while runs are being ranked, and while the last are followed."""
SHORT_ROUNDS, LONG_ROUNDS = 2, 28
"""How many such rounds. The second takes all but the most curved ridges to the end of doubles."""
PACE, PACE_SLACK = 8, 0.002
"""A run is pruned if so many more rounds at its pace, and this, leave it behind the best."""
RESTART_STEPS, HELD_STEPS = 40, 20
"""Steps for runs that were wrongly pruned, and for one that is moved onto a bound."""
FINALISTS = 8
"""Runs that go on from reduced data to more of it. Each further stage halves them."""
REDUCTION_SLACK = 3.0
"""How far behind they may be on the smallest data, for each root of a thousand observations."""
NULL_STARTS, SINGLE_PEAKED = 2, 2
"""A regression starts from so many fits of each sub-model without covariates. With no more
parameters of its own than the second, a family needs no further search once one has converged."""
SAME_PLACE = 0.03
"""Runs this close in every coordinate would end at one maximum."""
NEAR_KINK = 0.05
"""An end of the support this close to one of the data's times is also tried exactly on it."""
BARRIER_WEIGHTS, BARRIER_STEPS = (3e-2, 1e-3, 3e-5, 1e-6), 60
"""The log barrier's weight in turn, and the steps at each. The last is about what is lost."""

# Spikes. A peak is the log of a density times the gap to the neighbouring observations

SPIKE = math.log(100)
"""A density is a spike where its width is under a hundredth of that gap."""
SMOOTH_PEAK = -1.5
"""Ordinary fits stay below this peak, so such a run is not on its way to a spike."""
PEAK_PENALTY = 2
"""What a start loses for each unit of peak, so that those bound for spikes leave room for
others.
"""
SLOW_SPIKE, SHARP_HUMP = 2.5, 25
"""The most that density times gap may be over the probability of the gaps to either side: on a
ridge, where a limit with a sharp edge gives about 1, and at a far maximum."""
FALSE_SPIKE = 0.1
"""A true spike is sharp enough to lose some digits. With this error it may be noise altogether."""

# Judging the end point

STILL_MOVING = 0.01
"""At a maximum Newton's step is far shorter than this. On a ridge it never is."""
SETTLED = 1e-3
"""A point is no maximum if the quadratic model still promises this."""
STILL_RISING = 0.05
"""Nor is it if its last steps gained this when they ran out."""
FLAT, FLAT_ON_RIDGE = 1e-6, 1e-2
"""Curvatures that mean standard errors of 1,000 in z; and of 10, which beside a limit is
its own.
"""
TAKES_PART = 0.01
"""A coordinate's share of a flat direction, over the largest, at which it has no standard error."""
NEXT_TO_NOTHING = 0.1
"""A loss, or a gain still to come, that no test could tell from 0. Two standard errors cost 2."""
ILL_CONDITIONED = 1e-5
"""A curvature below this share of the largest is a small difference of large numbers."""
NO_CURVATURE, SMOOTH = 5, 100
"""A curvature must be so many times its noise to show a maximum, and to give a standard error."""
CORNER = 0.005
"""Differences across a corner give standard errors of about 0.001, and never as much as this."""
PROBE, QUADRATIC = 0.2, 0.4
"""So many standard errors away, a smooth objective has fallen as due, to within this share."""
TOUCHING = 1e-3
"""The barrier holds a coordinate closer than this to an edge that the likelihood presses on."""
SMALLEST = 1e-305
"""A parameter below this has begun to lose its digits to underflow."""
