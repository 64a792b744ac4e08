"""An action's dense curves replaced by a few key poses."""
