"""What a scene does to a character: overrides, units, the NLA, parents and hiding."""
