// What is in the picture, from scene.json. This is the twin of scene.py.

import data from "../scene.json" with { type: "json" };
import type { Frame, Ggx, Object_, Shape } from "./shaders.generated/march/bindings.ts";

type Vector = number[];

export const { spheres, effects } = data;
export type Sphere = (typeof spheres)[number];
export const TEXTURE_SIZE = 256;

const dot = (a: Vector, b: Vector) => a.reduce((sum, each, at) => sum + each * b[at], 0);
const scaled = (vector: Vector, by: number) => vector.map((each) => each * by);
const unit = (vector: Vector) => scaled(vector, 1 / Math.hypot(...vector));
const cross = ([a, b, c]: Vector, [x, y, z]: Vector) => [b * z - c * y, c * x - a * z, a * y - b * x];

/** The columns of a rotation, from degrees. */
function turned(yaw = 0, pitch = 0): Vector {
  const [y, p] = scaled([yaw, pitch], Math.PI / 180);
  const [sinY, cosY, sinP, cosP] = [Math.sin(y), Math.cos(y), Math.sin(p), Math.cos(p)];
  return [cosY, 0, -sinY, sinY * sinP, cosP, cosY * sinP, sinY * cosP, -sinP, cosY * cosP];
}

/** A sphere is drawn as a mesh, and has an object only to cast its shadow and show in reflections. */
export function objects(): Object_[] {
  const materials: Record<string, Omit<Ggx, "metallic">> = data.materials;
  const solids = data.objects.map(({ shape: [type, value], center, material, yaw, pitch, glow = [] }) => ({
    shape: { type, value } as Shape,
    rotation: turned(yaw, pitch),
    center,
    meshed: 0,
    material: { metallic: 0, ...materials[material] },
    glow,
  }));
  const proxies = spheres.map(({ radius, center, reflected }) => ({
    shape: { type: "Ball", value: { radius } } as const,
    rotation: turned(),
    center,
    meshed: 1,
    material: { metallic: 0, ...reflected },
    glow: [],
  }));
  return [...solids, ...proxies];
}

export function modelToWorld({ radius, center }: Sphere): Vector {
  return [radius, 0, 0, 0, 0, radius, 0, 0, 0, 0, radius, 0, ...center, 1];
}

/** A tile of marble: straight stripes, bent by a few waves. */
export function texels(name: string): Uint8Array<ArrayBuffer> {
  const { across, waves, width, ground, vein } = data.textures[name as keyof typeof data.textures];
  const made = new Uint8Array(4 * TEXTURE_SIZE ** 2);
  for (let at = 0; at < TEXTURE_SIZE ** 2; at++) {
    const point = scaled([at % TEXTURE_SIZE, Math.floor(at / TEXTURE_SIZE)], (2 * Math.PI) / TEXTURE_SIZE);
    const phase = waves.reduce((sum, wave) => sum + wave[2] * Math.sin(dot(point, wave)), dot(point, across));
    const share = Math.exp(-((Math.sin(phase) / width) ** 2));
    made.set([...ground.map((each, i) => Math.round(255 * (each + share * (vein[i] - each)))), 255], 4 * at);
  }
  return made;
}

export function frame(aspect: number): Frame {
  const { eye, focus, half_height, near } = data.camera;
  const forward = unit(focus.map((each, at) => each - eye[at]));
  const right = unit(cross(forward, [0, 1, 0]));
  const rays = [scaled(right, aspect * half_height), scaled(cross(right, forward), half_height), forward];
  // The rays are at right angles, so the inverse's rows are the rays over their squared lengths.
  const [x, y, depth] = rays.map((ray) => scaled([...ray, -dot(ray, eye)], 1 / dot(ray, ray)));
  return {
    world_to_clip: [0, 1, 2, 3].flatMap((at) => [x[at], y[at], depth[at] - (at === 3 ? near : 0), depth[at]]),
    screen_to_ray: rays.flat(),
    eye,
    sun: { ...data.sun, direction: unit(data.sun.direction) },
    lamp: data.lamp,
  };
}

/** Points on the unit sphere, three for each triangle. */
export function sphereTriangles(rings = 48): Vector[] {
  const point = (around: number, down: number) => {
    const [azimuth, polar] = scaled([around, down], Math.PI / rings);
    return [Math.sin(polar) * Math.cos(azimuth), Math.cos(polar), Math.sin(polar) * Math.sin(azimuth)];
  };
  return Array.from({ length: 2 * rings * rings }, (_, at) => {
    const [i, j] = [Math.floor(at / rings), at % rings];
    return [point(i, j), point(i + 1, j), point(i + 1, j + 1), point(i, j), point(i + 1, j + 1), point(i, j + 1)];
  }).flat();
}
