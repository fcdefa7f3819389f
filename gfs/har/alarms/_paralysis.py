"""The rules that compare the wrists: paralysis and asymmetric walking."""

import math
from collections import deque
from collections.abc import Iterator

from gfs.har.alarms._alarm_event import SIDES, Finding, span
from gfs.har.alarms._evidence import Evidence, Weighing
from gfs.har.alarms._second import Second
from gfs.har.alarms._timers import Timer

LEVELS = ("not resting", "active rest", "nap", "sleep")
ACTIVE, ACTIVE_REST, NAP, SLEEP = range(4)
CARRIED = 15  # s; an active body jostles a limp arm for longer than a twitch lasts
HEAD_START = 60  # s by which TH1 and TH2, which say more, come before the evidence
PERSISTS = 900, 2  # s, and multiples of the limit of evidence, after which an alarm is repeated
WALK = 60  # s of walking over which the wrists' energy is compared
LOPSIDED, EVEN = 0.25, 0.5  # energy ratios that raise and end asymmetric walking


class RestingLevel:
    """How deeply one wrist rests.

    It is at active rest while it has moved in a twentieth of the last TH2 / 6 (three seconds of
    the last minute), then napping, and asleep after TH3 / 2 of that.
    """

    def __init__(self, th2: float, th3: float) -> None:
        self.level = NAP
        self._window = max(2, round(th2 / 6))
        self._moves: deque[int] = deque(maxlen=max(1, self._window // 20))
        self._sleep_after = th3 / 2
        self._quiet = 0

    def update(self, now: int, wrist: Second) -> None:
        moves = self._moves
        if not wrist.still:
            moves.append(now)
        stirring = len(moves) == moves.maxlen and now - moves[0] < self._window
        self._quiet = 0 if stirring else self._quiet + 1
        if not wrist.rests:
            self.level = ACTIVE
        elif stirring:
            self.level = ACTIVE_REST
        else:
            self.level = SLEEP if self._quiet > self._sleep_after else NAP


class Arm:
    """The paralysis rules of one arm: the timers, and the evidence if it is weighed.

    TH1 and TH2 share one episode, so that a wearer who alternates between moving about and
    fidgeting in a chair restarts neither: each second adds 1 / TH1 or 1 / TH2 to its progress.
    """

    def __init__(
        self,
        side: int,
        thresholds: tuple[float, float, float],
        twitch: float,
        evidence: Evidence | None,
        timed: bool,
    ) -> None:
        self.side, self.other_side = SIDES[side], SIDES[1 - side]
        self.th1, self.th2, self.th3 = thresholds
        self.twitch = twitch
        self.rest = RestingLevel(self.th2, self.th3)
        self.one_sided = Timer(max(self.th1, self.th2), leak=0.25)
        self.motionless = Timer(self.th3)
        self.against_active = 0  # the seconds of `one_sided` that count towards TH1
        self.other_moved = 0  # and those in which the other wrist moved
        self.evidence, self.timed = evidence, timed  # whether TH3 runs
        self.raised = ""  # the rule that raised the episode under way
        self._repeat_at = (math.inf, math.inf)  # the second and the evidence of a second alarm

    @property
    def progress(self) -> tuple[float, float, float, float]:
        """The share of TH1, TH2, TH3 and the evidence that has run; NaN for a rule not in use."""
        return (
            self.against_active / self.th1,
            (self.one_sided.seconds - self.against_active) / self.th2,
            self.motionless.seconds / self.th3 if self.timed else math.nan,
            self.evidence.seconds / self.evidence.limit if self.evidence else math.nan,
        )

    def update(self, now: int, wrist: Second, other: Second, other_level: int) -> Finding | None:
        """Run the rules for a second in which this wrist has a signal."""
        count = self.motionless.agree if wrist.still else self.motionless.contradict
        count(now, self.twitch)
        lags = self._compare(now, wrist, other, other_level)
        evidence = self.evidence
        used = evidence.update(now, wrist, other) if evidence else False
        first, second, third, _ = self.progress
        if self.raised:
            # The episode ends when the arm moves by itself, and not just with the wearer's body.
            if not evidence:
                used = self.motionless.refuted and (wrist.vigorous or not other.walks)
            if used and first + second < 0.5:
                self.raised = ""
            elif evidence and now >= self._repeat_at[0] and evidence.seconds >= self._repeat_at[1]:
                self._repeat_at = (math.inf, math.inf)
                return Finding(
                    "persistent_paralysis", self.side, "evidence", self._weighed(evidence)
                )
            return None
        # What is forgiven as a twitch in this arm must not pass for activity in the other.
        outdone = self.other_moved > 2 * self.one_sided.against
        own, others = f"the {self.side} wrist", self.other_side
        if lags and outdone and first + second >= 1 - 1e-9:
            lasted = span(self.one_sided.seconds)
            if first >= second:
                seen = f"{own} rested for {lasted} while the {others} wrist was active"
                return self._raise(now, "TH1", seen)
            seen = f"{own} did not move for {lasted} while the {others} wrist moved a little"
            return self._raise(now, "TH2", seen)
        if wrist.still and third >= 1:
            level = "no signal" if other.lost else LEVELS[other_level]
            seen = (
                f"{own} did not move for {span(self.motionless.seconds)} ({others} wrist: {level})"
            )
            return self._raise(now, "TH3", seen)
        if evidence and evidence.suffices:
            return self._raise(now, "evidence", self._weighed(evidence))
        return None

    def _weighed(self, evidence: Evidence) -> str:
        return (
            f"the {self.side} wrist has not moved by itself in {span(evidence.age)}, while the "
            f"{self.other_side} wrist's movements add up to {evidence.seconds:.0f} s"
        )

    def _compare(self, now: int, wrist: Second, other: Second, other_level: int) -> bool:
        """Run the timer of TH1 and TH2, and say whether this second meets either condition."""
        if other.lost and wrist.still:
            return False
        timer, active = self.one_sided, other_level == ACTIVE and not other.lost
        # A limp arm on a moving body is shaken, and may pass for standing: compare the amounts.
        behind = wrist.rests or (other.walks and not wrist.walks)
        far_less = wrist.movement * (1.5 if behind else 3) < other.movement
        idle = wrist.still or (active and far_less and not wrist.vigorous)
        tolerance = max(CARRIED, self.twitch) if other.vigorous else self.twitch
        lags = idle and other_level <= ACTIVE_REST
        if lags:
            timer.agree(now, tolerance)
        elif idle:
            timer.unwind(now)
        else:
            timer.contradict(now, tolerance)
        self.against_active = min(self.against_active + active, timer.seconds)
        self.other_moved = min(
            self.other_moved + (not other.lost and not other.still), timer.seconds
        )
        return lags

    def _raise(self, now: int, rule: str, seen: str) -> Finding:
        self.raised = rule
        if evidence := self.evidence:
            self._repeat_at = (now + PERSISTS[0], evidence.seconds + PERSISTS[1] * evidence.limit)
        return Finding("partial_paralysis", self.side, rule, seen)


class Paralysis:
    """Both arms' rules, and total paralysis when both are in an episode."""

    def __init__(
        self,
        thresholds: tuple[float, float, float],
        twitch: float,
        weighing: Weighing | None,
        still_limits: tuple[float, float],
    ) -> None:
        wait = max(thresholds[:2]) + HEAD_START
        self.arms = [
            Arm(
                side,
                thresholds,
                twitch,
                Evidence(weighing.limit, wait, twitch, limits) if weighing else None,
                timed=not weighing or weighing.th3,
            )
            for side, limits in enumerate((still_limits, still_limits[::-1]))
        ]
        self._total = False

    def update(self, now: int, wrists: tuple[Second, Second]) -> Iterator[Finding]:
        for arm, wrist in zip(self.arms, wrists, strict=True):
            if not wrist.lost:
                arm.rest.update(now, wrist)
        for side, arm in enumerate(self.arms):
            if not wrists[side].lost:
                level = self.arms[1 - side].rest.level
                if finding := arm.update(now, wrists[side], wrists[1 - side], level):
                    yield finding
        left, right = self.arms
        if not (left.raised and right.raised):
            self._total = False
        elif not self._total and wrists[0].still and wrists[1].still:
            self._total = True
            rule = "+".join(sorted({left.raised, right.raised}))
            yield Finding("total_paralysis", "both", rule, "both wrists show partial paralysis")


class Asymmetry:
    """The ratio of the wrists' energy over the last minute of walking, against calibration."""

    def __init__(self, walking_movement: tuple[float, float]) -> None:
        self._usual = walking_movement
        self._energy: tuple[deque[float], ...] = (deque(maxlen=WALK), deque(maxlen=WALK))
        self._walked = 0
        self._raised = [False, False]

    def update(self, now: int, wrists: tuple[Second, Second]) -> Iterator[Finding]:
        left, right = wrists
        walking = (left.walks and left.vigorous) or (right.walks and right.vigorous)
        if left.lost or right.lost or not walking:
            return
        for energy, wrist in zip(self._energy, wrists, strict=True):
            if now - self._walked > WALK:
                energy.clear()
            # The cap keeps one wave of the hand from outweighing a minute of strides.
            energy.append(min(wrist.movement, 3 * max(self._usual)) ** 2)
        self._walked = now
        if len(self._energy[0]) < WALK:
            return
        totals = [sum(energy) for energy in self._energy]
        for side, name in enumerate(SIDES):
            own, other = totals[side], totals[1 - side]
            # A wearer who always swings one arm less is held to their own, lower ratio.
            usual = (self._usual[side] / self._usual[1 - side]) ** 2
            expected = other * min(1.0, usual)
            if own > EVEN * expected:
                self._raised[side] = False
            elif own < LOPSIDED * expected and not self._raised[side]:
                self._raised[side] = True
                evidence = (
                    f"over {span(WALK)} of walking the {name} wrist had {own / other:.0%} of the "
                    f"energy of the {SIDES[1 - side]} wrist, against {usual:.0%} in calibration"
                )
                yield Finding("asymmetric_walking", name, "energy_ratio", evidence)
