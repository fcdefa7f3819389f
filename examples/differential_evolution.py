"""A new learner: differential evolution, tried on simulated bracelets."""

import numpy as np

from gfs.har import FeatureBank, simulate_rehab_test
from gfs.learners import Individual, PittsburghLearner


class DifferentialEvolution(PittsburghLearner):
    """DE/rand/1/bin. It keeps the genome and the fast scoring, and replaces only the loop."""

    def evolve(self, run):
        while not run.finished:
            genes = np.array(run.population)
            a, b, c = (run.rng.permutation(genes) for _ in range(3))
            crossed = run.rng.random(genes.shape) < self.crossover_rate
            trials = [Individual(row) for row in np.where(crossed, a + 0.5 * (b - c), genes)]
            run.evaluate(trials)
            pairs = zip(trials, run.population, strict=True)
            run.advance([new if new.fitness >= old.fitness else old for new, old in pairs])


runs = simulate_rehab_test(people=1, runs=6)
X = FeatureBank(["raw_x", "rms_raw_x", "amount_of_movement"]).transform(runs)
y = [run.target for run in runs]
learner = DifferentialEvolution(crossover_rate=0.2, random_state=0).fit(X[:3], y[:3])
print(learner.machine_)
print(f"Accuracy on simulated held-out runs: {learner.score(X[3:], y[3:]):.3f}")
