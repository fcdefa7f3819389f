"""The monitor on signals built here, in which every second's truth is known."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import stroke
from gfs import FuzzyStateMachine, Partition, Rule
from gfs.datasets import load_dsads_arms
from gfs.errors import DataError, ParameterError
from gfs.har import (
    ActivityModel,
    AlarmMonitor,
    Recording,
    simulate_day,
    simulate_night,
)

LEVEL, HANGING, UPSIDE_DOWN = (0, 0, 1), (1, 0, 0), (-0.6, 0, -0.8)
MOVES = {  # posture, and the amplitude of a swing in g
    "still": (LEVEL, 0),
    "hang": (HANGING, 0),
    "odd": (UPSIDE_DOWN, 0),
    "fidget": (LEVEL, 0.06),
    "shaken": (HANGING, 0.07),
    "limp": (HANGING, 0.12),
    "walk": (HANGING, 0.35),
}
SHORT = {"th1": 60, "th2": 90, "th3": 200}
HASTY = {"sensitivity": 4, "stillness": 10}


def wrist(*script, rate=16, **fields):
    """A recording from alternating activities and seconds."""
    rng, parts, kept = np.random.default_rng(0), [], []
    for name, seconds in zip(script[::2], script[1::2], strict=True):
        time = np.arange(round(seconds * rate)) / rate
        posture, swing = MOVES.get(name, (LEVEL, 0))
        part = posture + rng.normal(0, 0.003, (len(time), 3))
        part[:, 0] += swing * np.sin(4 * np.pi * time)
        if name == "fall":
            part[time < 0.5] *= 0.2
            part[(time >= 0.5) & (time < 0.65)] *= 3.5
        part *= {"zeros": 0, "linear": 0.01, "metres": 9.81}.get(name, 1)
        if name == "stuck":
            part[:] = part[0]
        parts.append(part)
        kept.append(np.full(len(time), name != "gap"))
    keep = np.concatenate(kept)
    return Recording(np.concatenate(parts)[keep], rate, np.flatnonzero(keep) / rate, **fields)


def rounded(recording, step=1 / 32):
    return replace(recording, acceleration=np.round(recording.acceleration / step) * step)


LABELS = np.repeat(["resting", "standing", "walking"], 160)
RUN = wrist("still", 10, "hang", 10, "walk", 10, labels=LABELS)


@pytest.fixture(scope="module")
def monitor():
    return AlarmMonitor(**SHORT).calibrate(RUN, RUN)


def seen(monitor, left, right, ignore="asymmetric_walking"):
    events = monitor.replay(left, right).events
    return [(e.time, e.kind, e.side, e.rule) for e in events if e.kind != ignore]


def paralysis(time, side="left", rule="TH1"):
    return (pytest.approx(time, abs=2), "partial_paralysis", side, rule)


@pytest.mark.parametrize("arm", ["still", "hang", "odd", "shaken"])
def test_th1_is_raised_once_in_any_posture_and_on_a_walking_body(monitor, arm):
    assert seen(monitor, wrist("walk", 30, arm, 600), wrist("walk", 630)) == [paralysis(90)]


def test_th2_needs_only_an_occasional_movement_of_the_other_arm(monitor):
    reading = wrist(*["fidget", 2, "still", 10] * 25)
    assert seen(monitor, reading, wrist("odd", 300)) == [paralysis(90, "right", "TH2")]


def test_th1_and_th2_add_up(monitor):
    other = wrist("walk", 40, "fidget", 100)
    assert seen(monitor, wrist("still", 140), other) == [paralysis(40 + 90 / 3)]


def test_th3_on_both_sides_is_total_paralysis(monitor):
    assert seen(monitor, wrist("odd", 900), wrist("fidget", 20, "hang", 880)) == [
        paralysis(200, "left", "TH3"),
        paralysis(220, "right", "TH3"),
        (pytest.approx(220, abs=2), "total_paralysis", "both", "TH3"),
    ]


def test_resting_levels_deepen(monitor):
    both = wrist("walk", 20, "fidget", 20, "still", 150)
    levels = monitor.replay(both, both, trace=True).trace["left_level"]
    assert levels[[10, 35, 80, 180]].tolist() == ["not resting", "active rest", "nap", "sleep"]


def test_healthy_use_raises_nothing(monitor):
    day = wrist(*["walk", 100, "hang", 50, "fidget", 100, "odd", 180, "fidget", 6] * 3)
    assert monitor.replay(day, day).events == []
    first, second = (
        wrist(*[a, 40, b, 40] * 5) for a, b in [("still", "fidget"), ("fidget", "still")]
    )
    assert monitor.replay(first, second).events == []


def test_twitches_and_pauses_restart_no_timer(monitor):
    twitching = wrist(*["still", 14.5, "walk", 1.5] * 15)
    pausing = wrist(*["walk", 19, "still", 1] * 12)
    assert seen(monitor, twitching, pausing) == [paralysis(61)]
    asleep = wrist(*["still", 28.5, "walk", 1.5] * 8)
    assert seen(monitor, asleep, asleep)[0] == paralysis(200, rule="TH3")


def test_brief_movements_of_both_arms_alike_raise_nothing(monitor):
    reading = wrist(*["fidget", 2, "still", 10] * 40)
    assert seen(monitor, reading, reading) == seen(monitor, reading, reading[80:]) == []


def test_recovery_allows_a_second_episode_but_a_twitch_does_not(monitor):
    arm = wrist("hang", 80, "walk", 3, "hang", 97, "walk", 30, "hang", 90)
    assert seen(monitor, arm, wrist("walk", 300)) == [paralysis(60), paralysis(270)]


def test_turning_over_ends_a_false_alarm_so_that_the_next_is_raised(monitor):
    arm = wrist("still", 230, "walk", 6, "still", 220)
    other = wrist("still", 215, "fidget", 15, "walk", 6, "still", 220)
    events = [event for event in seen(monitor, arm, other) if event[2] == "left"]
    assert events == [paralysis(200, rule="TH3"), paralysis(436, rule="TH3")]


def test_asymmetric_walking_is_judged_against_the_wearers_habit(monitor):
    limping = wrist("walk", 70, "limp", 200)
    events = seen(monitor, wrist("walk", 270), limping, ignore="partial_paralysis")
    assert [event[1:3] for event in events] == [("asymmetric_walking", "right")]
    habit = wrist("still", 10, "hang", 10, "limp", 10, labels=LABELS)
    assert seen(AlarmMonitor().calibrate(RUN, habit), wrist("walk", 270), limping, None) == []


def test_falls(monitor):
    lies = wrist("walk", 20, "fall", 1, "still", 60)
    assert seen(monitor, lies, lies) == [
        (25, "fall", "both", "impact"),
        (55, "fall_then_stillness", "both", "stillness"),
    ]
    rises = wrist("walk", 20, "fall", 1, "still", 10, "walk", 150, "still", 50)
    unhurt = wrist("walk", 20, "still", 11, "walk", 150, "still", 50)
    assert seen(monitor, unhurt, rises) == [(25, "fall", "right", "impact")]
    assert seen(monitor, lies[:350], lies[:350]) == [(22, "fall", "both", "impact")]


def test_knocks_stumbles_and_jumping_are_not_falls(monitor):
    knock = wrist("still", 30)
    knock.acceleration[200:202] *= [[0.3], [4]]
    stumble = wrist("walk", 10, "fall", 1, "walk", 10)
    jumping = wrist("hang", 5, *["fall", 1] * 20, "hang", 10)
    for signal in (knock, stumble, jumping):
        assert seen(monitor, signal, signal) == []


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        ("gap", "gap"),
        ("zeros", "dead"),
        ("stuck", "stuck"),
        ("linear", "implausible"),
        ("metres", "implausible"),
    ],
)
def test_a_fault_is_reported_once_and_never_as_paralysis(monitor, fault, rule):
    arm = wrist("walk", 20, fault, 300, "walk", 5, fault, 20, "walk", 55, fault, 10, "walk", 10)
    lost = [(time, "signal_lost", "left", rule) for time in (22, 402)]
    assert seen(monitor, arm, wrist("walk", 420), None) == lost


def test_lost_time_pauses_a_timer_and_a_long_loss_restarts_it(monitor):
    for lost, due in ((30, 90), (200, 300)):
        arm = wrist("still", 40, "gap", lost, "still", 100)
        assert seen(monitor, arm, wrist("walk", 140 + lost))[1:] == [paralysis(due)]


def test_a_coarse_sensor_may_repeat_itself_for_a_while():
    coarse = AlarmMonitor(**SHORT).calibrate(rounded(RUN), rounded(RUN))
    arm, other = rounded(wrist("walk", 10, "still", 100)), wrist("walk", 110)
    assert [event[1:] for event in seen(coarse, arm, other)] == [("signal_lost", "left", "stuck")]
    arm.acceleration[320, 0] += 1 / 32
    assert seen(coarse, arm, other) == [paralysis(70)]


def test_files_without_dates_are_aligned_by_their_own_clocks(monitor):
    left, right = wrist("walk", 400), wrist("walk", 50, "still", 100)
    undated = [replace(left, start=None, origin=20.0), replace(right, start=None, origin=120.5)]
    dated = [replace(left, start=1.7e9), replace(right, start=1.7e9 + 100.5)]
    assert seen(monitor, *undated) == seen(monitor, *dated) != seen(monitor, left, right)


def test_wrists_may_differ_in_start_rate_and_length(monitor):
    left = wrist("walk", 400, rate=100, start=1.7e9 + 0.25)
    right = wrist("walk", 50, "still", 100, rate=12.5, start=1.7e9 + 100.5)
    assert seen(monitor, left, right) == [
        (pytest.approx(31, abs=1), "signal_lost", "right", "not_started"),
        paralysis(210, "right"),
        (pytest.approx(281, abs=1), "signal_lost", "right", "ended"),
    ]
    assert seen(monitor, left, wrist("walk", 380, start=1.7e9 + 7.9)) == []
    with pytest.warns(UserWarning, match="start together"):
        assert seen(monitor, left, wrist("walk", 400)) == []


def test_the_remaining_wrist_is_still_watched(monitor):
    assert seen(monitor, wrist("still", 300), []) == [
        (2, "signal_lost", "right", "gap"),
        paralysis(200, rule="TH3"),
    ]


def test_recordings_years_apart_are_reported_at_once(monitor):
    events = seen(monitor, wrist("walk", 50, start=0.0), wrist("walk", 50, start=1.7e9))
    assert [event[2:] for event in events] == [("right", "not_started"), ("left", "ended")]


def test_a_live_stream_gives_up_on_a_silent_wrist_in_constant_memory(monitor):
    stream, minute, events, sizes = monitor.stream(), wrist("walk", 60), [], []
    stream.feed(minute, minute)
    for k in range(1, 40):
        events += stream.feed(replace(minute, time=minute.time + 60 * k))
        sizes.append(len(pickle.dumps(stream)))
    assert [(event.kind, event.side) for event in events] == [("signal_lost", "right")]
    assert sizes[-1] < 1.02 * sizes[5]
    with pytest.warns(UserWarning, match="late"):
        stream.feed(right=replace(minute, time=minute.time + 60))
    assert [(event.kind, event.side) for event in stream.feed(now=9000)] == [
        ("signal_lost", "left")
    ]


ACTIVITIES = st.sampled_from([*MOVES, "fall", "gap", "zeros", "stuck"])
SCRIPTS = st.lists(st.tuples(ACTIVITIES, st.sampled_from([1, 2.5, 9, 25])), min_size=3, max_size=6)


@st.composite
def wrists(draw):
    script = [item for step in draw(SCRIPTS) for item in step]
    rate, start = draw(st.sampled_from([16, 25, 51.2])), draw(st.sampled_from([0, 0.4, 7.75]))
    return wrist("walk", 2, *script, rate=rate, start=1e9 + start)


def cut(recording, shares):
    borders = [0, *sorted(int(share * len(recording)) for share in shares), len(recording)]
    return [recording[a:b] for a, b in pairwise(borders)]


@pytest.fixture(scope="module")
def hasty():
    return AlarmMonitor(6, 6, 14, **HASTY).calibrate(rounded(RUN, 1 / 256), RUN)


@settings(max_examples=25)
@given(wrists(), wrists(), st.lists(st.floats(0, 1), max_size=8), st.randoms())
def test_any_chunks_in_any_order_give_the_same_events(hasty, left, right, shares, random):
    whole = hasty.replay(left, right, trace=True)
    chunks = {"left": cut(left, shares), "right": cut(right, shares[::2])}
    assert hasty.replay(*chunks.values(), trace=True).trace.equals(whole.trace)
    order = [side for side, parts in chunks.items() for _ in parts]
    random.shuffle(order)
    stream = hasty.stream()
    events = [event for side in order for event in stream.feed(**{side: chunks[side].pop(0)})]
    assert events + stream.close() == whole.events


def test_single_samples_give_the_same_events(hasty):
    left, right = wrist("still", 8), wrist("walk", 8)
    singles = ([arm[k : k + 1] for k in range(len(arm))] for arm in (left, right))
    assert seen(hasty, *singles) == [paralysis(6)]


@pytest.fixture(scope="module")
def mirrored():
    return AlarmMonitor(6, 6, 14, **HASTY).calibrate(RUN, rounded(RUN, 1 / 256))


@settings(max_examples=25)
@given(wrists(), wrists())
def test_swapping_wrists_swaps_sides(hasty, mirrored, left, right):
    swap = {"left": "right", "right": "left", "both": "both"}
    swapped = [(t, kind, swap[side], rule) for t, kind, side, rule in seen(mirrored, right, left)]
    assert sorted(swapped) == sorted(seen(hasty, left, right))


def test_any_recogniser_with_its_own_state_names_will_do():
    rules = [Rule(None, "sit", {"sma": ["low"]}), Rule(None, "go", {"sma": ["high"]})]
    inputs = {"sma": Partition([0.1, 0.15], ["low", "high"])}
    model = ActivityModel(FuzzyStateMachine(["sit", "go"], inputs, rules))
    run = RUN.relabel({"sit": "resting", "go": "walking"})
    own = AlarmMonitor(**SHORT, resting="sit", walking=["go"])
    own.calibrate(run, run, models=(model, model))
    assert seen(own, wrist("odd", 99), wrist("walk", 99)) == [paralysis(60)]
    with pytest.raises(DataError, match="resting= and walking="):
        AlarmMonitor().calibrate(RUN, RUN, models=(model, model))


def test_three_seconds_of_each_activity_calibrate():
    run = wrist("still", 3, "walk", 3, labels=np.repeat(["resting", "walking"], 48))
    brief = AlarmMonitor(**SHORT).calibrate(run, run)
    assert seen(brief, wrist("hang", 99), wrist("walk", 99)) == [paralysis(60)]


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (replace(RUN, labels=None), "right calibration needs a recording with labels"),
        (RUN[:330], "2 whole seconds labelled walking"),
        (RUN[:0], "2 whole seconds labelled resting"),
        (replace(RUN, labels=LABELS[::-1]), "hardly moves"),
        (replace(RUN, acceleration=RUN.acceleration * 9.81), "in g"),
        (RUN.acceleration, "must be a Recording"),
    ],
)
def test_unsuitable_calibration_is_refused(run, cause):
    with pytest.raises(DataError, match=cause):
        AlarmMonitor().calibrate(RUN, run)


def test_misuse_is_refused(monitor):
    for bad in (0, np.nan, "6"):
        with pytest.raises(ParameterError, match="th2"):
            AlarmMonitor(th2=bad)
    with pytest.raises(ParameterError, match="not calibrated"):
        AlarmMonitor().replay(RUN, RUN)
    with pytest.raises(DataError, match="backwards on the left"):
        monitor.replay([RUN, RUN], RUN)
    with pytest.raises(DataError, match="needs Recordings"):
        monitor.replay(RUN, "right.csv")
    with pytest.raises(DataError, match="neither wrist"):
        monitor.replay([], RUN[:0])
    with pytest.raises(ParameterError, match="trace=True"):
        monitor.replay(RUN, RUN).plot()


def test_the_table_and_the_figure_show_the_events(monitor):
    figures = pytest.importorskip("matplotlib.figure")
    report = monitor.replay(wrist("still", 70), wrist("walk", 65, "zeros", 5), trace=True)
    assert report.to_frame()["side"].tolist() == ["left", "left", "right"]
    assert "left wrist rested for 1 min" in str(report)
    rows = report.plot(figures.Figure()).axes[-1].get_yticklabels()
    assert {"partial paralysis, TH1", "signal lost"} <= {row.get_text() for row in rows}


@pytest.mark.parametrize("simulate", [simulate_day, simulate_night])
def test_a_simulated_stroke_changes_one_arm_from_its_onset(simulate):
    healthy, stricken = simulate(0.5), simulate(0.5, stroke_at=600, side="right")
    np.testing.assert_array_equal(healthy[0].acceleration, stricken[0].acceleration)
    changed = (healthy[1].acceleration != stricken[1].acceleration).any(axis=1)
    assert healthy[1].time[changed.argmax()] == 600
    own = stroke.calibrated(rules="papers")
    [time] = [
        t for t, *event in seen(own, *stricken) if event[:2] == ["partial_paralysis", "right"]
    ]
    assert 600 < time <= 600 + 840 + 5
    assert seen(own, *simulate(0.1, fall_at=200))[0][:2] == (205, "fall")
    with pytest.raises(ParameterError, match="stroke_at"):
        simulate(0.1, stroke_at=500)


def test_real_arms(data_dir):
    arms = load_dsads_arms(data_dir / "dsads_arms")
    untouched, replaced, _ = stroke.real_arms(arms, sorted({name for name, _ in arms})).values()
    assert (untouched.drop(columns=["person", "in a lift"]) == "none").all(axis=None)
    for rest in stroke.RESTS:
        found = replaced[rest].str.extract(r"^(\w+) TH1 \+(\d+) s$")
        assert found[0].tolist() == replaced["side"].tolist()
        assert found[1].astype(int).max() <= 30


def test_a_recogniser_s_numeric_outputs_are_not_taken_for_states():
    rules = [Rule(None, "resting", {"sma": "low"}), Rule(None, "walking", {"sma": "high"})]
    bare = FuzzyStateMachine(["resting", "walking"], {"sma": Partition([0.05, 0.1])}, rules)
    model = ActivityModel(bare.replace(outputs={"effort": {"resting": 2, "walking": 5}}))
    monitor = AlarmMonitor().calibrate(RUN, RUN, models=(model, model))
    trace = monitor.replay(wrist("walk", 10), wrist("still", 10), trace=True).trace
    assert trace[["left_state", "right_state"]].iloc[-1].tolist() == ["walking", "resting"]
