"""The command `perform`."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...addon.bridge.user_folders import preset_folder
from ...core.body.retarget.retargeting import retargeting
from ...core.body.rigs.fingers import FingerSettings
from ...core.errors import MotionLoomError
from ...core.formats import ReadSettings
from ...core.formats.archive import read_archive
from ...core.jobs import run
from ...core.motion.clip import Clip
from ...core.performance.model_kinds import METHODS, MODEL_KINDS
from ...core.performance.shot.files import read_recipe
from ...core.performance.shot.loading import (
    in_metres,
    labelled_clips,
    naming,
    performance_of,
    space_of,
)
from ...core.performance.shot.recipe import Recipe, Source
from ...core.performance.shot.repertoire import Repertoire, preparing
from ...core.performance.shot.staging import staging
from ...core.settings import LARGEST_SEED, settings_from
from ..console import progress, say
from ..files import add_clip_output, read_clips
from ..flags import UsageError, add_command, add_settings, whole_number
from ..stage_files import Target, read_ground, read_target, write_on_target


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "perform", _perform)
    parser.add_argument(
        "performance",
        metavar="PERFORMANCE.toml",
        type=Path,
        help="its takes, beats, styles and fixes",
    )
    add_clip_output(parser)
    parser.add_argument("--seed", type=whole_number, help="instead of the file's")
    add_settings(parser, ReadSettings)
    add_settings(parser, FingerSettings)
    parser.set_defaults(also_reads=_files_named, also_needs=partial(_files_named, needed=True))


def _files_named(given: Namespace, needed: bool = False) -> list[Path]:
    """For a batch, which runs a job again when one of them has changed.

    A preset's name is among them unless only those that are `needed` are asked for.
    """
    try:
        recipe = read_recipe(given.performance)
    except MotionLoomError:  # The job says why.
        return []
    names = [style.preset for style in recipe.styles]
    names = [name for name in names if not needed or name.lower().endswith(".toml")]
    names.append(recipe.model)
    names += [beat.path for beat in recipe.beats if isinstance(beat.path, str)]
    sources = [recipe.rig, recipe.start, recipe.ground, *(beat.clip for beat in recipe.beats)]
    sources += [source for fix in recipe.fixes for source in (fix.pose, fix.base)]
    sources += [one for listed in (*recipe.takes.values(), *recipe.once.values()) for one in listed]
    names += [source.file for source in sources if source]
    return [given.performance.parent / name for name in names if name]


def _perform(given: Namespace) -> None:
    """Make a whole shot from the file of a performance."""
    recipe = read_recipe(given.performance)
    if given.seed is not None:
        if not 0 <= given.seed <= LARGEST_SEED:
            raise UsageError(f"--seed {given.seed}: give a number from 0 to {LARGEST_SEED}.")
        recipe = replace(recipe, seed=given.seed)
    with naming(str(given.performance)):
        folder, settings = given.performance.parent, settings_from(ReadSettings, given)

        def read(source: Source) -> list[Clip]:
            return read_clips([_path(folder, source)], settings, source.object)

        with naming("rig"):
            target = (
                read_target(_path(folder, recipe.rig), recipe.rig.object) if recipe.rig else None
            )
        repertoire = _repertoire(recipe, folder, partial(labelled_clips, read=read), target)
        space = space_of(recipe, repertoire.skeleton)
        metric = in_metres(recipe, folder, repertoire.skeleton)
        performance = performance_of(metric, folder, read, repertoire.limits.fps, preset_folder())
        if recipe.ground:
            with naming("ground"):
                ground = read_ground(_path(folder, recipe.ground), space, performance.start)
            performance = replace(performance, ground=ground)
        shot = run(staging(performance, repertoire), progress("Performing"))
    for index, played in enumerate(shot.played):
        say(f"{performance.title_of(index)}: frames {played.first} to {played.last}")
    write_on_target(
        replace(shot.clip, name=given.performance.stem), given.output, target, given.fingers
    )


def _path(folder: Path, source: Source) -> Path:
    if not source.file:
        raise MotionLoomError(
            f"'{source.name or source.object}' is in no file. Save the .blend file, and then the "
            "performance again."
        )
    return folder / str(source)


def _repertoire(recipe: Recipe, folder: Path, read: Any, target: Target | None) -> Repertoire:
    takes, once = read(recipe.takes, table="takes"), read(recipe.once, table="once")
    if recipe.model:
        with naming("model"):
            return _of_model(folder / recipe.model, once, target)
    if not takes and not once:
        raise MotionLoomError("it has no takes. List them by label under [takes].")
    if target is not None:
        takes, once = (
            {label: [_on(target, clip) for clip in clips] for label, clips in labelled.items()}
            for labelled in (takes, once)
        )
    return run(preparing(recipe.method, takes or once, once), progress("Building"))


def _of_model(path: Path, once: dict[str, list[Clip]], target: Target | None) -> Repertoire:
    archive = read_archive(path)
    if (method := archive.header["kind"]) not in METHODS:
        raise MotionLoomError(f"{path}: a '{method}' model makes no takes. Use one from 'build'.")
    model = MODEL_KINDS[method].from_archive(archive, str(path))
    if target is not None and target.example.skeleton.difference_from(model.skeleton):
        raise MotionLoomError(
            f"{path}: it was built for another skeleton than the rig's. List its takes under "
            "[takes] instead, and they are put on the rig."
        )
    return Repertoire(method, model, model.once.footwork, once)


def _on(target: Target, clip: Clip) -> Clip:
    if not clip.skeleton.difference_from(target.example.skeleton):
        return replace(clip, skeleton=target.example.skeleton)
    return run(retargeting(clip, target.example, skin=target.skin), progress("Retargeting"))
