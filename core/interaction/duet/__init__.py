"""Both actors at once, in a mix of styles: aligned takes, or the GPDM of Taubert et al. (2012)."""

__all__: list[str] = []
