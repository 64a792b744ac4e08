"""Prints the seconds of a first and a second Generate onto the mannequin, on any release."""

import sys
import time

import bpy
import motionloom

if __name__ == "__main__":
    walks, mannequin = sys.argv[1:]
    motionloom.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=mannequin)
    (character,) = (obj for obj in bpy.data.objects if obj.type == "ARMATURE")
    bpy.context.view_layer.objects.active = None
    bpy.ops.motionloom.import_bvh(directory=walks)
    bpy.context.active_object.motionloom.target = character
    times = []
    for seed in range(2):
        start = time.perf_counter()
        bpy.ops.motionloom.generate(seed=seed)
        times.append(time.perf_counter() - start)
    print("seconds", *times, flush=True)
    motionloom.unregister()
