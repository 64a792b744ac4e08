"""Write the presets that are extracted from CMU takes. Needs motionloom and ../shared/mocap."""

from dataclasses import replace

from environment import ROOT
from motionloom.core.formats import read_bvh
from motionloom.core.style import ExtractSettings, extract_style, write_preset
from motionloom.core.style.features import DEFAULT_WEIGHT
from motionloom.core.style.library import STYLES_FOLDER

TAKES = ROOT.parent / "shared/mocap/cmu/styles"
CREDIT = """\
# Extracted by Motion Loom from take {take} of the CMU Graphics Lab Motion Capture Database
# (mocap.cs.cmu.edu, created with funding from NSF EIA-0196217), against its take {neutral}.
"""
NEUTRALS = {"91": ("91_29", "91_31", "91_34"), "137": ("137_29",)}
STYLES = {
    "old": ("137_33", "Stooped, with small shuffling steps"),
    "strongman": ("137_42", "Slow, broad and flexing"),
    "graceful": ("137_24", "Light and quick, the hands held out"),
    "drunk": ("91_09", "Slow and swaying"),
    "depressed": ("91_14", "Head down and arms limp"),
    "march": ("91_19", "Knees high and arms stiff"),
    "shy": ("91_20", "Small steps, head down, hands held close"),
    "macho": ("91_33", "A slow swagger with the arms out"),
}

if __name__ == "__main__":
    for name, (take, description) in STYLES.items():
        subject = take.partition("_")[0]
        neutrals = [read_bvh(TAKES / f"{neutral}.bvh") for neutral in NEUTRALS[subject]]
        clip = read_bvh(TAKES / f"{take}.bvh")
        extraction = extract_style(clip, neutrals, ExtractSettings(gaussians=2, symmetric=True))
        write_preset(
            replace(
                extraction.preset, description=description, weight=DEFAULT_WEIGHT, liveliness=1.0
            ),
            path := STYLES_FOLDER / f"{name}.toml",
        )
        credit = CREDIT.format(take=take, neutral=neutrals[extraction.neutral].name)
        path.write_text(credit + path.read_text(encoding="utf-8"), encoding="utf-8")
        print(
            f"{name}: {len(extraction.preset.features)} features explain {extraction.explained:.0%}"
        )
