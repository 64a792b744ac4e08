"""Two characters: a partner who answers a leader, and duets in a mix of styles."""

from .duet.complete import complete_duet
from .duet.generate import generate_duet
from .duet.model import Duet, train_duet
from .duet.settings import DuetSettings, DuetTrainSettings
from .duet.store import describe_duet, load_duet, save_duet
from .model import Responder
from .respond import RespondSettings, Response, respond
from .store import describe_responder, load_responder, save_responder
from .train import TrainSettings, train_responder

__all__ = [
    "Duet",
    "DuetSettings",
    "DuetTrainSettings",
    "RespondSettings",
    "Responder",
    "Response",
    "TrainSettings",
    "complete_duet",
    "describe_duet",
    "describe_responder",
    "generate_duet",
    "load_duet",
    "load_responder",
    "respond",
    "save_duet",
    "save_responder",
    "train_duet",
    "train_responder",
]
