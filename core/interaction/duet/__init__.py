"""Both actors at once, in a mix of styles: the hierarchical GPDM of Taubert et al. (2012)."""

__all__: list[str] = []
