import json

import numpy as np
from helpers import samples
from motionloom.cli.main import main
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.formats import write_bvh


def test_check_lists_and_mends(tmp_path, capsys):
    walk, bad, good = samples()["walk"][0], tmp_path / "bad.bvh", tmp_path / "good.bvh"
    write_bvh(move_root(walk, lift=0.1 * (np.arange(len(walk)) == 50)), bad)
    assert main(["check", str(bad)]) == 0
    assert capsys.readouterr().out.startswith("frame 51: Hips pops ")
    assert main(["check", str(bad), "--json", "-o", str(good)]) == 0
    facts = json.loads(capsys.readouterr().out)
    (pop,) = facts["faults"]
    assert (pop["kind"], pop["first"], round(pop["size_cm"], -1)) == ("pop", 51, 10)
    assert facts["left"] == []
    assert main(["check", str(good)]) == 0
    assert capsys.readouterr().out == f"{good}: no slides, penetrations or pops\n"
    assert main(["check", str(good), "--sensitivity", "0"]) == 2
    assert main(["check", str(tmp_path / "none.bvh")]) == 1


def test_a_floor_of_zero_is_used(tmp_path, capsys):
    write_bvh(move_root(samples()["walk"][0], lift=-0.5), low := tmp_path / "low.bvh")
    floors = []
    for flags in ([], ["--floor", "0"]):
        assert main(["check", str(low), "--json", *flags]) == 0
        floors.append(json.loads(capsys.readouterr().out)["floor_cm"])
    assert floors[0] < -40
    assert floors[1] == 0
