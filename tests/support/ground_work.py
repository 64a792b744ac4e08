"""Takes that are no plain walk, and the outside measures of whole_body.py."""

import importlib.util
from functools import cache

import numpy as np
from helpers import measured, real_takes, shared, yardstick
from motionloom.core.body.body_map import body_map

KNEES, FORE_PAWS, HIND_PAWS = r"(left|right)leg$", r"hand/end$", r"foot/end$"
LIMITS = {
    "sinking": (-np.inf, 3),
    "floating": (-4, 4),
    "skate_ratio": (0, 1.0),
    "knee_pop_ratio": (0, 2),
    "hip_dip": (-np.inf, 3),
    "liveliness": (0.7, np.inf),
}
_CUTS = {
    "crawl": ("lafan/ground1_subject4.bvh", slice(300, 830)),
    "belly crawl": ("lafan/ground1_subject4.bvh", slice(2350, 3500)),
    "ground work": ("lafan/ground1_subject4.bvh", slice(None)),
    "other ground work": ("lafan/ground2_subject2.bvh", slice(None)),
    "dog": ("dog/walk/*.bvh", slice(None)),
    "trotting dog": ("dog/trot/*.bvh", slice(None)),
}


@cache
def whole_body():
    yardstick()
    spec = importlib.util.spec_from_file_location("whole_body", shared("tools/whole_body.py"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@cache
def takes_of(name):
    pattern, frames = _CUTS[name]
    return [take[frames] for take in real_takes(pattern)]


measured_once = cache(measured)


def whole_body_figures(clip, sources, tempo=1.0):
    """Hands are a dog's fore paws. A style's `tempo` is taken out of the speeds."""
    outside, take, takes = whole_body(), measured(clip), list(map(measured_once, sources))
    return {
        "sinking": outside.sinking(take, takes),
        "floating": outside.floating(take, takes, outside.HANDS),
        "skate_ratio": outside.skate_ratio(take, takes, outside.HANDS) / tempo,
        "knee_pop_ratio": outside.knee_pop_ratio(take, takes),
        "hip_dip": outside.hip_dip(take, takes),
        "liveliness": outside.liveliness(take, takes) / tempo,
    }


def whole_body_misses(clip, sources, tempo=1.0, new_steps=False):
    limits = LIMITS | ({"skate_ratio": (0, 1.5)} if new_steps else {})
    figures = whole_body_figures(clip, sources, tempo)
    return {
        name: round(figures[name], 2)
        for name, (low, high) in limits.items()
        if not low <= figures[name] <= high
    }


def skate_ratio(clip, sources, joints):
    return whole_body().skate_ratio(measured(clip), list(map(measured_once, sources)), joints)


def arc(radius, angle):
    turns = np.linspace(0, angle, 60)
    return radius * np.c_[np.sin(turns), 1 - np.cos(turns)]


def slalom_for(clip):
    """paths/slalom.csv, scaled from the legs of cmu/walk to those of `clip`."""
    points = np.loadtxt(shared("mocap/paths/slalom.csv"), delimiter=",", skiprows=1)
    walker = real_takes("cmu/walk/16_15.bvh")[0]
    scale = body_map(clip.skeleton).size / body_map(walker.skeleton).size
    return points * [1, -1] * 0.0254 / 0.45 * scale
