"""From two bracelets to a stroke alarm, on simulated recordings.

    python examples/stroke_har.py [--figure alarm.png]

This is research software, not a medical device.
"""

import argparse

import pandas as pd

from gfs import metrics
from gfs.har import AlarmMonitor, FeatureBank, SAXLearner, simulate_day, simulate_rehab_test
from gfs.learners import BoostingLearner, PittsburghLearner
from gfs.selection import ICCFilter

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--figure", help="save the monitor's figure here (needs matplotlib)")
parser.add_argument("--quick", action="store_true", help="a short search, to check that it runs")
options = parser.parse_args()

# 1. Recordings: one wearer sits, stands, walks, stands and sits again, ten times.
left, right = (simulate_rehab_test(people=1, runs=10, wrist=side) for side in ("left", "right"))
tables, labels = FeatureBank().transform(right), [run.target for run in right]
X_train, y_train, X_test, y_test = tables[:5], labels[:5], tables[5:], labels[5:]
print(f"{len(right)} simulated runs, {tables[0].shape[1]} features")

# 2. Selection, on the training runs alone: informative features that do not repeat each other.
selector = ICCFilter(k=4, max_correlation=0.8).fit(X_train, y_train)
selected = list(selector.get_feature_names_out())
print("Selected:", ", ".join(selected))

# 3. Learners: two genetic searches for a machine on five runs, and SAX words from a single one.
search = {"random_state": 0, "generations": 5} if options.quick else {"random_state": 0}
boosting = search | {"max_rules": 2, "islands": 1} if options.quick else search
sax = SAXLearner()
learners = {
    "Pittsburgh": PittsburghLearner(**search).fit(selector.transform(X_train), y_train),
    "Boosting": BoostingLearner(**boosting).fit(selector.transform(X_train), y_train),
    "SAX4HAR": sax.fit(X_train[0][sax.default_features], y_train[0]),
}
scores = {}
for name, learner in learners.items():
    held_out = (y_test, learner.predict_proba(X_test), learner.model_.states)
    scores[name] = {"accuracy": metrics.accuracy(*held_out), "MAE": metrics.mae(*held_out)}
print(f"\nOn five held-out runs:\n{pd.DataFrame(scores).T.round(3)}")
print(f"\nThe boosted machine:\n{learners['Boosting'].machine_}")

# 4. Alarm: one run calibrates both wrists. The wearer then falls ten minutes into the day, gets
#    up, and loses the use of the left arm at twenty minutes.
monitor = AlarmMonitor().calibrate(left[0], right[0])
day = simulate_day(hours=0.75, fall_at=600, stroke_at=1200, side="left")
report = monitor.replay(*day, trace=True)
print(f"\nA simulated day with a fall at 0:10:00 and a left stroke at 0:20:00:\n{report}")
if options.figure:
    report.plot().savefig(options.figure)
