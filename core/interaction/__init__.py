"""Two characters: a partner who answers what a leader does."""

from .model import Responder
from .respond import RespondSettings, Response, respond
from .store import describe_responder, load_responder, save_responder
from .train import TrainSettings, train_responder

__all__ = [
    "RespondSettings",
    "Responder",
    "Response",
    "TrainSettings",
    "describe_responder",
    "load_responder",
    "respond",
    "save_responder",
    "train_responder",
]
