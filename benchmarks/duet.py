"""Duets: each method's speed, its dial, and its accuracy on real pairs that it did not train on."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations, product

import numpy as np
import whole_body
from duets import dial, largest_tenth, partner_error, poses_of, real, takes_of, trained
from helpers import cmu_pair, finish_misses, warped_distance
from motionloom.core import MotionLoomWarning
from motionloom.core.interaction import DuetSettings, complete_duet, generate_duet
from motionloom.core.motion.sampling import sample

from .finish import measured
from .tables import row, span, table
from .timing import seconds

METHODS = {
    "blend": "baseline, `blend`",
    "published": "`published`",
    "layers": "`layers`",
    "aligned": "default, `aligned`",
}
FIVES, PULLS = ("20_12", "20_11"), ("18_03", "18_04", "18_05", "18_06")
REPEATS = [("18_01", "18_02"), PULLS[:2], PULLS[2:]]
LEFT_OUT = [both for pair in REPEATS for both in (pair, pair[::-1])]
CYCLIC = ("22_14", "22_16", "20_01", "18_15")  # Squats, jumping jacks, and two couples' dance.


def speed() -> None:
    """The four pulls, each at three uneven tempos, make twelve pairs."""
    pairs = []
    for name in PULLS:
        for bend in (0.85, 1.0, 1.15):
            first, second = (
                sample(clip[1:], np.linspace(0, 1, 100) ** bend * (len(clip) - 2))
                for clip in cmu_pair(name)
            )
            pairs.append((first, second, name))
    table("method", "training on 12 pairs of 100 frames", "a finished frame of both actors")
    mix = DuetSettings(mix="18_03:0.5,18_04:0.5")
    for method, label in METHODS.items():
        start = time.process_time()
        model = trained(pairs, method)
        spent, frames = time.process_time() - start, len(generate_duet(model, mix)[0])
        each = seconds(partial(generate_duet, model, mix)) / frames
        row(label, f"{spent:.1f} s", f"{1000 * each:.1f} ms")


def dials() -> None:
    table("method", "largest tenth, fives", "pulls", "results that miss a finish limit")
    for method, label in METHODS.items():
        tenths, misses = [], []
        for names in (FIVES, *combinations(PULLS, 2)):
            for actor, clips in enumerate(zip(*dial(real(*names, method=method)), strict=True)):
                tenths.append(largest_tenth(clips))
                misses += [bool(finish_misses(clip, takes_of(names, actor))) for clip in clips]
        row(label, span(tenths[:2]), span(tenths[2:]), f"{sum(misses)} of {len(misses)}")


def mixes(method: str) -> list[float]:
    """The even mix of a pull by the hand and one by the elbow, against the other two."""
    errors = []
    for known, unseen in ((PULLS[::2], PULLS[1::2]), (PULLS[1::2], PULLS[::2])):
        pair = generate_duet(real(*known, method=method), weights=dict.fromkeys(known, 1))
        errors += [np.mean(list(map(warped_distance, pair, cmu_pair(name)))) for name in unseen]
    return errors


def long_runs(method: str) -> list[float]:
    """From each pose of a take's left-out end to the nearest in a run's last 10 s, and back."""
    errors = []
    for name in CYCLIC:
        takes = [clip[2:] for clip in cmu_pair(name)]
        cut = int(0.6 * len(takes[0]))
        model = trained([(takes[0][:cut], takes[1][:cut], name)], method)
        both = []
        for clip, take in zip(generate_duet(model, DuetSettings(seconds=20)), takes, strict=True):
            ours, true = poses_of(clip[len(clip) // 2 :]), poses_of(take[cut:])
            gaps = np.linalg.norm(ours[:, None] - true, axis=3).mean(axis=2)
            both += [gaps.min(axis=0).mean(), gaps.min(axis=1).mean()]
        errors.append(np.mean(both))
    return errors


def unplayed_styles(method: str) -> list[float]:
    """The second couple is the first with its roles swapped, and lacks one of the two takes."""
    errors = []
    for played, unplayed in (FIVES, FIVES[::-1], LEFT_OUT[0]):
        pairs = [(*cmu_pair(name), name, "first") for name in (played, unplayed)]
        model = trained([*pairs, (*cmu_pair(played)[::-1], played, "second")], method)
        truth = cmu_pair(unplayed)[::-1]
        pair = generate_duet(model, DuetSettings(mix=unplayed, couple="second"), rigs=truth)
        errors.append(np.mean(list(map(warped_distance, pair, truth))))
    return errors


def partners(method: str, roles: tuple[int, ...], bend: float = 0.0) -> list[float]:
    """With a `bend`, the left-out take lasts 1.4 times as long, and speeds up all the way."""
    errors = []
    for known, unseen in LEFT_OUT:
        pair = cmu_pair(unseen)
        if bend:
            frames = np.linspace(0, 1, round(1.4 * len(pair[0]))) ** bend * (len(pair[0]) - 3)
            pair = [sample(clip[2:], frames) for clip in pair]
        for role in roles:
            partner = complete_duet(real(known, method=method), pair[role], role=role)
            errors.append(partner_error(partner, pair[1 - role], cmu_pair(known)[1 - role]))
    return errors


def partners_liveliness(method: str) -> list[float]:
    """Against the true partner. One who only stands has a small error too."""
    figures = []
    for (known, unseen), role in product(LEFT_OUT, range(2)):
        pair = cmu_pair(unseen)
        partner = complete_duet(real(known, method=method), pair[role], role=role)
        figures.append(whole_body.liveliness(measured(partner), [measured(pair[1 - role])]))
    return figures


def left_out() -> None:
    """Each cell is a mean, and the standard error of its difference from the default's."""
    measures: dict[str, Callable[[str], list[float]]] = {
        "a mix, cm": mixes,
        "a long run, cm": long_runs,
        "an unplayed style, cm": unplayed_styles,
        "partner of A": lambda method: partners(method, (0,)),
        "partner of B": lambda method: partners(method, (1,)),
        "in new timing": lambda method: partners(method, (0, 1), 1.4),
        "partner's liveliness": partners_liveliness,
    }
    results = {name: [np.array(measure(name)) for measure in measures.values()] for name in METHODS}
    table("method", *measures)
    for method, label in METHODS.items():
        cells = []
        for errors, default in zip(results[method], results["aligned"], strict=True):
            noise = np.std(errors - default, ddof=1) / np.sqrt(len(errors))
            cells.append(f"{errors.mean():.2f}" + f" ± {noise:.2f}" * (method != "aligned"))
        row(label, *cells)


def completing() -> None:
    """The default, take by take, beside the trained partner timed with the truth in hand."""
    table("trained on", "given", "partner of A", "of B", "timed by the truth", "liveliness")
    for known, unseen in LEFT_OUT:
        figures = []
        for role in range(2):
            truth, script = cmu_pair(unseen)[1 - role], cmu_pair(known)[1 - role]
            partner = complete_duet(real(known), cmu_pair(unseen)[role], role=role)
            baseline = np.linalg.norm(poses_of(truth) - poses_of(script).mean(axis=0), axis=2)
            timed = warped_distance(script, truth) / baseline.mean()
            liveliness = whole_body.liveliness(measured(partner), [measured(truth)])
            figures.append((partner_error(partner, truth, script), timed, liveliness))
        errors, *others = ([f"{v:.2f}" for v in column] for column in zip(*figures, strict=True))
        row(f"`{known}`", f"`{unseen}`", *errors, *map(", ".join, others))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    completing()
    left_out()
    dials()
    speed()
