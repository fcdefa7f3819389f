"""Whether an office is occupied, as a state machine over its light, air and temperature.

    python examples/room_occupancy.py [DATA/occupancy]

Without a folder the data is downloaded. It is by Candanedo and Feldheim, Energy and Buildings 2016.
"""

import sys

from gfs import metrics
from gfs.datasets import fetch_occupancy, load_occupancy
from gfs.learners import AutoLearner

parts = load_occupancy(sys.argv[1] if len(sys.argv) > 1 else fetch_occupancy())
machine = AutoLearner(random_state=0).fit(*parts.pop("training")).machine_
print(machine.summary())
for name, (X, y) in parts.items():
    activations = machine.run(X)
    print(f"\nAccuracy on {name}: {metrics.accuracy(y, activations, machine.states):.3f}")
    print(metrics.confusion_matrix(y, activations, machine.states))
