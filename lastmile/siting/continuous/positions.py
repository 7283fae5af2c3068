"""The position step: where facilities cost least for given flows, when a hop costs its squared length."""

import numpy as np

from lastmile.annealing.compiled import kernel

STAY = 1e-12
"""The slight pull that keeps an unused facility in place, as a share of a point's weight."""


@kernel
def centroids(
    positions: np.ndarray, served: np.ndarray, axes: np.ndarray, stay: float
) -> tuple[np.ndarray, np.ndarray]:
    """The centroid (facilities, d) and mass of what each facility serves, plus a mass `stay` where it is.

    `served` is (entries, points), with the facilities first, and `axes` is (d, points).
    """
    centres, masses = np.empty(positions.shape), np.empty(len(positions))
    for j in range(len(positions)):
        mass = 0.0
        for i in range(axes.shape[1]):
            mass += served[j, i]
        masses[j] = mass + stay
        for axis in range(len(axes)):
            moment = 0.0
            for i in range(axes.shape[1]):
                moment += served[j, i] * axes[axis, i]
            centres[j, axis] = (moment + stay * positions[j, axis]) / masses[j]
    return centres, masses


@kernel
def balance_springs(
    centres: np.ndarray,
    masses: np.ndarray,
    springs: np.ndarray,
    destination: np.ndarray,
    fixed: int,
) -> None:
    """Move the free relays, in place, from their centroids to where the pulls on each cancel.

    Relay j is tied to its centroid by masses[j], and to entry k by springs[j, k] (relays, relays + 1).
    The first `fixed` stay. Gaussian elimination takes out one relay after another, and hands its ties on
    to its neighbours. It only adds positive numbers, so it needs no pivoting however uneven the flows.
    """
    relays, axes = centres.shape
    tie, anchor, pull = np.zeros((relays, relays)), np.zeros(relays), np.zeros((relays, axes))
    for j in range(fixed, relays):
        anchor[j] = masses[j] + springs[j, relays]
        for k in range(relays):
            tie[j, k] = springs[j, k] + springs[k, j]
        for k in range(fixed):
            anchor[j] += tie[j, k]
        for axis in range(axes):
            pull[j, axis] = masses[j] * centres[j, axis] + springs[j, relays] * destination[axis]
            for k in range(fixed):
                pull[j, axis] += tie[j, k] * centres[k, axis]
    stiffness = np.zeros(relays)
    for j in range(fixed, relays):
        stiffness[j] = anchor[j]
        for k in range(j + 1, relays):
            stiffness[j] += tie[j, k]
        for k in range(j + 1, relays):
            if tie[j, k] > 0:
                share = tie[j, k] / stiffness[j]
                anchor[k] += share * anchor[j]
                for axis in range(axes):
                    pull[k, axis] += share * pull[j, axis]
                for other in range(k + 1, relays):
                    tie[k, other] += share * tie[j, other]
    for j in range(relays - 1, fixed - 1, -1):
        for axis in range(axes):
            for k in range(j + 1, relays):
                pull[j, axis] += tie[j, k] * centres[k, axis]
            centres[j, axis] = pull[j, axis] / stiffness[j]
