"""How much accuracy does each condition buy? The Pareto front on simulated bracelets."""

from gfs import metrics
from gfs.har import FeatureBank, simulate_rehab_test
from gfs.learners import ParetoLearner

runs = simulate_rehab_test(people=1, runs=4)
X = FeatureBank(["raw_x", "rms_raw_x", "amount_of_movement"]).transform(runs)
y = [run.target for run in runs]

learner = ParetoLearner(generations=100, perturbation=1 / 16, random_state=0).fit(X[:2], y[:2])

front = learner.front_
front["test accuracy"] = [
    metrics.accuracy(y[2:], [machine.run(table) for table in X[2:]], machine.states)
    for machine in front.machine
]
print(front.drop(columns="machine").round(3).to_string(index=False))

# Choose by the training error, so that the test accuracy stays an honest estimate.
choice = front[front.error <= front.error.min() + 0.02].iloc[0]
print(f"\nThe simplest machine within 0.02 of the best has {choice.conditions} conditions:")
print(choice.machine)
