"""What is in the picture, as plain values. Their names are those of the shaders' structs and members."""

from dataclasses import dataclass

import numpy as np


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


def turned(yaw=0.0, pitch=0.0):
    """The columns of a rotation, from degrees."""
    (sin_y, sin_p), (cos_y, cos_p) = np.sin(np.radians([yaw, pitch])), np.cos(np.radians([yaw, pitch]))
    about_y = np.array([[cos_y, 0, sin_y], [0, 1, 0], [-sin_y, 0, cos_y]])
    about_x = np.array([[1, 0, 0], [0, cos_p, -sin_p], [0, sin_p, cos_p]])
    return (about_y @ about_x).T


def solid(shape, dimensions, center, material, *, yaw=0.0, pitch=0.0, **more):
    """An `Object`. Its `shape` is an existential, so it is given as the name of a type and a value."""
    return {
        "shape": (shape, dimensions),
        "rotation": turned(yaw, pitch),
        "center": center,
        "material": material,
        **more,
    }


@dataclass(frozen=True)
class Sphere:
    """Drawn as a mesh, by the variant of the forward pipeline that has its material."""

    center: tuple[float, float, float]
    radius: float
    material: str
    settings: dict

    def model_to_world(self):
        return [*(self.radius * np.eye(4)[:3]), (*self.center, 1)]

    def proxy(self):
        """What casts its shadow and shows in reflections."""
        material = {"color": self.settings["color"], "roughness": 0.3, "metallic": self.settings.get("metallic", 0)}
        return solid("Ball", {"radius": self.radius}, self.center, material, meshed=1)


GOLD = {"color": (1.0, 0.68, 0.28), "roughness": 0.25, "metallic": 1}
COPPER = {"color": (0.9, 0.42, 0.22), "roughness": 0.3, "metallic": 1}
SILVER = {"color": (0.92, 0.92, 0.95), "roughness": 0.15, "metallic": 1}
SAPPHIRE = {"color": (0.25, 0.7, 0.95), "roughness": 0.2, "metallic": 1}
BASALT = {"color": (0.045, 0.045, 0.06), "roughness": 0.35}
LACQUER = {"color": (0.55, 0.02, 0.02), "roughness": 0.2}

HEART = (0, 1.55, 0)

SPHERES = [
    Sphere((2.5, 0.86, 0.6), 0.46, "Pearl", {"color": (0.7, 0.62, 0.62), "thickness": 1.3}),
    Sphere((-2.3, 0.56, 1.4), 0.36, "Ggx", SILVER),
    Sphere((1.3, 0.12, 2.6), 0.17, "Ggx", LACQUER),
    Sphere((-1.15, 0.08, 3.0), 0.12, "Lambert", {"color": (0.9, 0.85, 0.8)}),
]

OBJECTS = [
    solid("Ring", {"radius": 1.62, "thickness": 0.085}, (0, 1.5, 0), GOLD, yaw=24),
    solid("Ring", {"radius": 1.25, "thickness": 0.04}, HEART, GOLD, yaw=-35, pitch=-38),
    solid("Lattice", {"radius": 0.72, "frequency": 9, "thickness": 0.04}, HEART, COPPER, yaw=20, pitch=25),
    solid("Ball", {"radius": 0.3}, HEART, BASALT, glow=(22, 10, 3.5)),
    solid("Box", {"half_size": (0.5, 0.3, 0.5), "bevel": 0.04}, (2.5, 0.1, 0.6), BASALT, yaw=32),
    solid("Box", {"half_size": (0.36, 0.62, 0.36), "bevel": 0.04}, (3.9, 0.3, -0.9), BASALT, yaw=32),
    solid("Box", {"half_size": (0.45, 0.2, 0.45), "bevel": 0.04}, (-2.3, 0, 1.4), BASALT, yaw=32),
    solid("Crystal", {"half_size": (0.34, 0.62, 0.34)}, (3.9, 1.68, -0.9), SAPPHIRE, yaw=20),
    *(sphere.proxy() for sphere in SPHERES),
]

EFFECTS = {
    "Bloom": {"amount": 0.14},
    "Expose": {"stops": -0.2},
    "Vignette": {"amount": 0.45},
    "Filmic": {"contrast": 1.45, "gray": 0.22},
    "Duotone": {"shadows": (0.002, 0.006, 0.02), "highlights": (1.0, 0.86, 0.66)},
    "Grain": {"amount": 0.3},
}


def frame(aspect):
    """A `Frame`: the camera and the lights."""
    eye, focus, half_height, near = np.array([0.0, 0.95, 9.0]), np.array([-0.2, 1.05, 0.0]), 0.29, 0.5
    forward = unit(focus - eye)
    right = unit(np.cross(forward, (0, 1, 0)))
    screen_to_ray = np.array([aspect * half_height * right, half_height * np.cross(right, forward), forward])
    x, y, depth = np.linalg.inv(screen_to_ray.T) @ np.column_stack([np.eye(3), -eye])
    return {
        "world_to_clip": np.column_stack([x, y, depth - (0, 0, 0, near), depth]),
        "screen_to_ray": screen_to_ray,
        "eye": eye,
        "sun": {"direction": unit((-0.42, 0.062, -1.0)), "color": (7.0, 3.3, 1.3)},
        "lamp": {"center": HEART, "radius": 0.45, "color": (9.0, 4.2, 1.5)},
    }


def sphere_triangles(rings=48):
    """Points on the unit sphere, three for each triangle."""
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1))
    grid = np.stack([np.sin(polar) * np.cos(azimuth), np.cos(polar), np.sin(polar) * np.sin(azimuth)], axis=-1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
