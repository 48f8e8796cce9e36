"""What is in the picture, from scene.json. Its names are those of the shaders' structs and members."""

import json
from pathlib import Path

import numpy as np

DATA = json.loads(Path(__file__).with_name("scene.json").read_text(encoding="utf-8"))
SPHERES, EFFECTS = DATA["spheres"], DATA["effects"]
TEXTURE_SIZE = 256


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


def turned(yaw=0.0, pitch=0.0):
    """The columns of a rotation, from degrees."""
    (sin_y, sin_p), (cos_y, cos_p) = np.sin(np.radians([yaw, pitch])), np.cos(np.radians([yaw, pitch]))
    about_y = np.array([[cos_y, 0, sin_y], [0, 1, 0], [-sin_y, 0, cos_y]])
    about_x = np.array([[1, 0, 0], [0, cos_p, -sin_p], [0, sin_p, cos_p]])
    return (about_y @ about_x).T


def solid(shape, center, material, *, yaw=0.0, pitch=0.0, **more):
    """An `Object`. Its `shape` is an existential, so it is given as the name of a type and a value."""
    return {"shape": shape, "rotation": turned(yaw, pitch), "center": center, "material": material, **more}


def objects():
    """A sphere is drawn as a mesh, and has an object only to cast its shadow and show in reflections."""
    return [
        *(solid(**each | {"material": DATA["materials"][each["material"]]}) for each in DATA["objects"]),
        *(solid(("Ball", {"radius": each["radius"]}), each["center"], each["reflected"], meshed=1) for each in SPHERES),
    ]


def model_to_world(sphere):
    return [*(sphere["radius"] * np.eye(4)[:3]), (*sphere["center"], 1)]


def texels(name):
    """A tile of marble: straight stripes, bent by a few waves. Each wave is two frequencies and an amplitude."""
    marble = DATA["textures"][name]
    x, y = 2 * np.pi * np.mgrid[:TEXTURE_SIZE, :TEXTURE_SIZE][::-1] / TEXTURE_SIZE
    phase = marble["across"][0] * x + marble["across"][1] * y
    phase += sum(amplitude * np.sin(along_x * x + along_y * y) for along_x, along_y, amplitude in marble["waves"])
    vein = np.exp(-((np.sin(phase) / marble["width"]) ** 2))[..., None]
    return np.round(255 * ((1 - vein) * [*marble["ground"], 1] + vein * [*marble["vein"], 1])).astype(np.uint8)


def frame(aspect):
    """A `Frame`: the camera and the lights."""
    eye, focus, half_height, near = (np.array(DATA["camera"][name]) for name in ("eye", "focus", "half_height", "near"))
    forward = unit(focus - eye)
    right = unit(np.cross(forward, (0, 1, 0)))
    screen_to_ray = np.array([aspect * half_height * right, half_height * np.cross(right, forward), forward])
    x, y, depth = np.linalg.inv(screen_to_ray.T) @ np.column_stack([np.eye(3), -eye])
    return {
        "world_to_clip": np.column_stack([x, y, depth - (0, 0, 0, near), depth]),
        "screen_to_ray": screen_to_ray,
        "eye": eye,
        "sun": DATA["sun"] | {"direction": unit(DATA["sun"]["direction"])},
        "lamp": DATA["lamp"],
    }


def sphere_triangles(rings=48):
    """Points on the unit sphere, three for each triangle."""
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1))
    grid = np.stack([np.sin(polar) * np.cos(azimuth), np.cos(polar), np.sin(polar) * np.sin(azimuth)], axis=-1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
