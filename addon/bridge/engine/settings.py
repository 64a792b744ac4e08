"""What Export for Engine can be asked. It needs no Blender, so that the command can list it."""

from dataclasses import dataclass

from ....core.settings import Settings, option

ENGINE_ENDINGS = (".glb", ".fbx")


@dataclass(frozen=True, kw_only=True)
class EngineSettings(Settings):
    travel: str = option(
        "played",
        "Travel",
        "Root Motion puts the travel and turning on the root bone, and adds one if there is none. "
        "In Place takes the travel out, for an engine that moves the character itself",
        choices={"played": "As It Plays", "root": "Root Motion", "in_place": "In Place"},
    )
    from_origin: bool = option(
        False,
        "From the Origin",
        "Start each result at the origin, facing the front, instead of at its place in the scene",
    )
    all_bones: bool = option(
        False,
        "All Bones",
        "Keep the controls of a rig with constraints too, not only the bones that move the skin",
    )
