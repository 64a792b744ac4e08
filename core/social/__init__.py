"""Conversation: social signals, the rules between them, and characters who listen."""

from .detect import find_signals
from .following import FollowSettings, follow_sound
from .listening import Listening, ListenSettings, listen
from .mining import MineSettings, Prediction, PredictSettings, mine_rules, predict_interest
from .rules import Rules, load_rules, write_rules
from .store import describe_social, load_social, save_social
from .voice import find_voice, find_voices

__all__ = [
    "FollowSettings",
    "ListenSettings",
    "Listening",
    "MineSettings",
    "PredictSettings",
    "Prediction",
    "Rules",
    "describe_social",
    "find_signals",
    "find_voice",
    "find_voices",
    "follow_sound",
    "listen",
    "load_rules",
    "load_social",
    "mine_rules",
    "predict_interest",
    "save_social",
    "write_rules",
]
