"""What the panel's buttons do."""

from . import duet, listen, respond, respond_live, signals

CLASSES = (
    *respond.CLASSES,
    *respond_live.CLASSES,
    *duet.CLASSES,
    *listen.CLASSES,
    *signals.CLASSES,
)
