"""The stroke application: alarms on real arms and simulated nights, and SAX4HAR's accuracy.

python -m benchmarks.stroke --data DATA            # the tables of docs/stroke.md
python -m benchmarks.stroke --data DATA --speed    # only the timings
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import report
from benchmarks.tasks import LOCATIONS, load_task
from gfs import har, learners, metrics
from gfs.datasets import load_dsads_arms, load_hapt
from gfs.har import AlarmMonitor, OfflineFeatureBank, Recording

SIDES = ("left", "right")
WALKS = ("walking_outside", "walking_treadmill", "walking_incline")
RESTS = ("lying_back", "lying_side", "sitting", "standing")
CALIBRATION = {"sitting": "resting", "standing": "standing", "walking_outside": "walking"}
HELD_OUT = 60  # s at the start of every activity, kept for calibration and choosing settings
ONSET = 120  # s of healthy walking before an arm is replaced
THRESHOLDS = {"normal": (360, 360, 840), "halved": (180, 180, 420), "in seconds": (6, 6, 14)}
FIRST_WEARER = 100  # lower seeds were used to develop the monitor


def arm(arms, person: str, side: int, activities, seconds=(HELD_OUT, 300)) -> np.ndarray:
    """One real arm through several activities, end to end."""
    rows = slice(25 * seconds[0], 25 * seconds[1])
    return np.concatenate([arms[person, name][side].acceleration[rows] for name in activities])


def calibrated_on_arms(arms, person: str) -> AlarmMonitor:
    """A monitor calibrated on 30 s each of sitting, standing and walking."""
    labels = np.repeat(list(CALIBRATION.values()), 30 * 25)
    runs = (
        Recording(arm(arms, person, s, CALIBRATION, (0, 30)), 25, labels=labels) for s in (0, 1)
    )
    return AlarmMonitor().calibrate(*runs)


def real_arms(arms, people) -> dict[str, pd.DataFrame]:
    """Events on untouched recordings, and on walks in which one arm is replaced by a still one."""
    alternating = [name for pair in zip(RESTS, itertools.cycle(WALKS)) for name in pair]
    cases = {"walking": [WALKS], "rests": [[name] for name in RESTS]}
    cases |= {"in a lift": [["moving_in_lift"]], "rests and walks by turns": [alternating]}
    untouched, replaced = [], []
    for person in people:
        monitor = calibrated_on_arms(arms, person)
        row = {"person": person}
        for case, recordings in cases.items():
            pairs = [[Recording(arm(arms, person, s, a), 25) for s in (0, 1)] for a in recordings]
            found = [event for pair in pairs for event in monitor.replay(*pair).events]
            row[case] = ", ".join(f"{event.kind} {event.side}" for event in found) or "none"
        untouched.append(row)
        for side, name in enumerate(SIDES):
            row = {"person": person, "side": name}
            for rest in RESTS:
                pair = [arm(arms, person, s, WALKS) for s in (0, 1)]
                pair[side][25 * ONSET :] = arm(arms, person, side, [rest] * 3)[: -25 * ONSET]
                events = monitor.replay(*(Recording(a, 25) for a in pair)).events
                row[rest] = ", ".join(
                    f"{event.side} {event.rule} {event.time - ONSET - monitor.th1:+.0f} s"
                    for event in events
                    if event.kind != "asymmetric_walking"
                )
            replaced.append(row)
    return {
        "dsads_arms, untouched: events": pd.DataFrame(untouched),
        "dsads_arms, one arm still: events, and their time after TH1": pd.DataFrame(replaced),
    }


def calibrated_on_simulation(wearer: int) -> AlarmMonitor:
    return AlarmMonitor().calibrate(*(har.simulate_rehab_test(1, 1, s, wearer) for s in SIDES))


def one_night(night: int, hours: float) -> list[dict]:
    """False alarms in a healthy night, and the delay when the same night holds a stroke."""
    wearer, side = FIRST_WEARER + night, SIDES[night % 2]
    monitor = calibrated_on_simulation(wearer)
    healthy = har.simulate_night(hours, random_state=wearer)
    # The stroke comes as the arm stirs, when no timer has a head start: the longest delay.
    signal = pd.DataFrame(healthy[night % 2].acceleration)
    stirring = signal.rolling(16).std().sum(axis=1).rolling(6 * 16).min() > 0.12
    onset = stirring[len(signal) // 4 :].idxmax() / 16
    stricken = har.simulate_night(hours, stroke_at=onset, side=side, random_state=wearer)
    around = slice(max(0, int(onset - 900) * 16), int(onset + 1800) * 16)
    rows = []
    for name, thresholds in THRESHOLDS.items():
        monitor.th1, monitor.th2, monitor.th3 = thresholds
        false = [event.kind for event in monitor.replay(*healthy).events]
        delays = (
            event.time - onset
            for event in monitor.replay(*(wrist[around] for wrist in stricken)).events
            if (event.kind, event.side) == ("partial_paralysis", side) and event.time > onset
        )
        partial, total = false.count("partial_paralysis"), false.count("total_paralysis")
        counts = {"partial": partial, "total": total, "other": len(false) - partial - total}
        rows.append({"thresholds": name, **counts, "delay": next(delays, np.nan)})
    return rows


def nights(count: int, hours: float, jobs: int) -> dict[str, pd.DataFrame]:
    rows = Parallel(jobs)(delayed(one_night)(night, hours) for night in range(count))
    table = pd.DataFrame(itertools.chain(*rows)).groupby("thresholds", sort=False)
    summary = table.agg(
        false_partial_per_night=("partial", "mean"),
        most_in_a_night=("partial", "max"),
        false_total_per_night=("total", "mean"),
        other_events=("other", "sum"),
        strokes_found=("delay", "count"),
        median_delay_s=("delay", "median"),
        longest_delay_s=("delay", "max"),
    )
    return {f"{count} simulated nights of {hours:g} h": summary.reset_index()}


def score_split(task, learner, train, test) -> list[float]:
    """Accuracy, balanced accuracy, MAE and the recall of standing."""
    model = har.fit_activity_model([task.recordings[i] for i in train], learner)
    pieces = [task.recordings[i] for i in test]
    y = [piece.target for piece in pieces]
    scored = (y, [model.predict(piece).iloc[:, 2:].to_numpy() for piece in pieces], model.states)
    counts = metrics.confusion_matrix(*scored)
    stand = next((state for state in task.states if state.startswith("stand")), None)
    recall = counts.loc[stand, stand] / counts.loc[stand].sum() if stand else np.nan
    scores = (metrics.accuracy, metrics.balanced_accuracy, metrics.mae)
    return [*(score(*scored) for score in scores), recall]


def recognisers(names, data: Path | None, quick: bool, jobs: int) -> dict[str, pd.DataFrame]:
    """Every learner trained on the first run of each split's training side."""
    small = {"generations": 3} if quick else {}
    few = small | {"max_rules": 2, "islands": 1} if quick else {}
    methods = {
        "SAX4HAR": lambda seed: har.SAXLearner(random_state=seed),
        "SAX4HAR, no gravity": lambda seed: har.SAXLearner(gravity=False, random_state=seed),
        "Pittsburgh": lambda seed: learners.PittsburghLearner(random_state=seed, **small),
        "Boosting": lambda seed: learners.BoostingLearner(
            perturbation=1 / 16, tune_partitions=False, random_state=seed, **few
        ),
    }
    rows = []
    for name in names:
        task = load_task(name, data)
        splits = [
            ([i for i in train if task.runs[i] == task.runs[train[0]]], test)
            for train, test in task.splits[: 1 if quick else None]
        ]
        for method, make in methods.items():
            seeds = range(1 if quick else 5)
            work = (delayed(score_split)(task, make(s), *split) for s in seeds for split in splits)
            by_seed = np.reshape(Parallel(jobs)(work), (len(seeds), -1, 4)).mean(axis=1)
            rows.append([name, method, *np.median(by_seed, axis=0), np.ptp(by_seed[:, 0])])
    scores = ["accuracy", "balanced", "mae", "standing recall", "accuracy spread"]
    table = pd.DataFrame(rows, columns=["task", "learner", *scores])
    return {"Trained on one run: median over seeds of the mean over splits": table}


def speed(data: Path | None, quick: bool) -> dict[str, pd.DataFrame]:
    """The monitor's replay, and the smartphone study's features, against real time."""
    hours, monitor = 0.1 if quick else 8.0, calibrated_on_simulation(0)
    rows = []
    for name, simulate in (("night", har.simulate_night), ("day", har.simulate_day)):
        wrists = simulate(hours)
        taken = report.seconds(lambda wrists=wrists: monitor.replay(*wrists), repeats=2)
        rows.append([f"replay of a simulated {name}, two wrists at 16 Hz", hours, taken])
    if data is not None:
        phones = load_hapt(data / LOCATIONS["hapt-six"])[: 1 if quick else None]
        taken = report.seconds(lambda: OfflineFeatureBank().transform(phones))
        people = len({phone.person for phone in phones})
        recorded = sum(len(phone) / phone.rate for phone in phones) / 3600
        rows.append([f"smartphone features of {people} people", recorded, taken])
    table = pd.DataFrame(rows, columns=["work", "hours", "seconds"])
    table["times real time"] = (table["hours"] * 3600 / table["seconds"]).round().astype(int)
    return {"Speed": table}


def main(arguments: list[str] | None = None) -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--speed", action="store_true", help="measure speed instead of accuracy")
    parser.add_argument("--jobs", type=int, default=1, help="processes for nights and fits")
    options = parser.parse_args(arguments)
    data, quick = options.data, options.quick
    if options.speed:
        report.publish("stroke_speed", speed(data, quick), options.output)
        return
    tables, tasks = {}, ["simulated"]
    if data is not None:
        arms = load_dsads_arms(data / "dsads_arms")
        tables |= real_arms(arms, sorted({person for person, _ in arms})[: 1 if quick else None])
        tasks += [] if quick else ["forth", "geotec3"]
    tables |= nights(1, 0.6, 1) if quick else nights(10, 8.0, options.jobs)
    tables |= recognisers(tasks, data, quick, options.jobs)
    report.publish("stroke", tables, options.output)


if __name__ == "__main__":
    main()
