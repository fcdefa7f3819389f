"""The speed baseline: stock DEAP over a scalar numba loop.

It is what a careful user would write without this library, for the papers' machine: 3 states,
3 inputs in [0, 1] with 3 labels each, and 8 rules.
"""

import random

import numpy as np
from deap import algorithms, base, creator, tools
from numba import njit

EDGES = np.array([(0, 0), (1, 1), (2, 2), (0, 1), (1, 0), (1, 2), (2, 1), (2, 0)])
BITS, KNOTS, POPULATION = 72, 12, 100


@njit
def scalar_run(X, masks, knots, edges, initial):
    """One machine's activations. `masks` is (rules, inputs, labels), with no input left empty."""
    inputs, labels = masks.shape[1:]
    activations = np.empty((len(X), len(initial)))
    current, arriving = initial.copy(), np.empty(len(initial))
    membership = np.empty((inputs, labels))
    for row in range(len(X)):
        for i in range(inputs):
            left = 1.0
            for j in range(labels - 1):
                low, high = knots[i, 2 * j], knots[i, 2 * j + 1]
                right = min(1.0, max(0.0, (X[row, i] - low) / max(high - low, 1e-12)))
                membership[i, j] = left - right
                left = right
            membership[i, labels - 1] = left
        arriving[:] = 0.0
        fired = 0.0
        for rule in range(len(edges)):
            strength = current[edges[rule, 0]]
            for i in range(inputs):
                either = 0.0
                for j in range(labels):
                    either += masks[rule, i, j] * membership[i, j]
                strength = min(strength, either)
            arriving[edges[rule, 1]] += strength
            fired += strength
        for state in range(len(current)):
            if fired > 1e-6:
                share = arriving[state] / fired
                current[state] = share if share > 1e-6 else 0.0
            activations[row, state] = current[state]
    return activations


def scalar_error(X, targets, masks, knots, edges):
    """One machine's mean absolute error, from a uniform start."""
    masks = np.where(masks.any(axis=-1, keepdims=True), masks, 1.0)
    uniform = np.full(targets.shape[1], 1 / targets.shape[1])
    return np.abs(scalar_run(X, masks, knots, edges, uniform) - targets).mean()


def stock_fit(X, y, generations):
    """The papers' algorithm with `eaSimple`, list individuals and DEAP's own operators."""
    if not hasattr(creator, "BaselineIndividual"):
        creator.create("BaselineFitness", base.Fitness, weights=(-1.0,))
        creator.create("BaselineIndividual", list, fitness=creator.BaselineFitness)
    targets = np.eye(3)[y]

    def error(genes):
        masks, knots = np.reshape(genes[:BITS], (8, 3, 3)), np.reshape(genes[BITS:], (3, 4))
        return (scalar_error(X, targets, masks, np.sort(knots), EDGES),)

    def cross(one, other):
        one[:BITS], other[:BITS] = tools.cxTwoPoint(one[:BITS], other[:BITS])
        one[BITS:], other[BITS:] = tools.cxBlend(one[BITS:], other[BITS:], alpha=0.3)
        return one, other

    def mutate(genes):
        (genes[:BITS],) = tools.mutFlipBit(genes[:BITS], indpb=0.02)
        genes[BITS:] = [random.random() if random.random() < 0.02 else x for x in genes[BITS:]]
        return (genes,)

    def newcomer():
        bits = [random.randint(0, 1) for _ in range(BITS)]
        return creator.BaselineIndividual(bits + [random.random() for _ in range(KNOTS)])

    toolbox = base.Toolbox()
    toolbox.register("evaluate", error)
    toolbox.register("mate", cross)
    toolbox.register("mutate", mutate)
    toolbox.register("select", tools.selTournament, tournsize=2)
    population = [newcomer() for _ in range(POPULATION)]
    algorithms.eaSimple(population, toolbox, cxpb=0.8, mutpb=1.0, ngen=generations, verbose=False)
