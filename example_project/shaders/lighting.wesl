// Any material under any lights. Each combination compiles to straight-line code.

import package::frame::frame;
import package::light::Light;
import package::material::{Material, Point};
import package::scene::{Ray, objects, openness, trace, visibility};
import package::sky::{air, sky};
import package::water::{Water, distance_to_water};

// A ray that starts far enough out not to hit its own surface.
private fn leaving(point: Point, direction: vec3f) -> Ray {
    return Ray(point.position + 0.005 * point.normal, direction);
}

private fn from_light<M: Material, L: Light>(material: M, point: Point, light: L) -> vec3f {
    let beam = light.beam(point.position);
    var strength = saturate(dot(point.normal, beam.direction));
    @if(SHADOWS)
    if strength > 0.0 {
        strength *= visibility(leaving(point, beam.direction), beam.reach);
    }
    return strength * beam.color * material.scatter(point, beam.direction);
}

private fn from_sky(point: Point) -> vec3f {
    let around = air(normalize(vec3f(point.normal.x, 0.35, point.normal.z)));
    var ambient = mix(vec3f(0.10, 0.08, 0.12), around, 0.65 + 0.35 * point.normal.y);
    @if(SHADOWS)
    ambient *= openness(point.position, point.normal);
    return ambient;
}

private fn illuminate<M: Material, each L: Light>(material: M, point: Point, lights: expand each L) -> vec3f {
    var color = material.albedo() * from_sky(point);
    expand color += from_light(material, point, each lights);
    return color;
}

// What a mirror shows: one object, then the sky or its image in the water.
private fn reflection(ray: Ray) -> vec3f {
    var color = vec3f();
    var weight = vec3f(1);
    var direction = ray.direction;
    let hit = trace(ray, distance_to_water(ray), true);
    if hit.found {
        let material = objects[hit.index].material;
        let point = Point(ray.at(hit.t), hit.normal, -direction);
        color = objects[hit.index].glow + illuminate(material, point, frame.sun, frame.lamp);
        weight = material.reflectance(dot(point.normal, point.view));
        direction = reflect(direction, point.normal);
    }
    if direction.y < 0.0 {
        weight *= Water().reflectance(-direction.y);
        direction.y = -direction.y;
    }
    return color + weight * sky(direction);
}

@if(FOG)
private fn fogged(color: vec3f, point: Point) -> vec3f {
    let haze = air(vec3f(-point.view.x, 0.02, -point.view.z));
    return mix(color, haze, 0.45 * (1.0 - exp(-0.006 * distance(point.position, frame.eye))));
}

// The light that a point sends to the eye.
fn shade<M: Material>(material: M, point: Point) -> vec3f {
    var color = illuminate(material, point, frame.sun, frame.lamp);
    const if M::GLOSSY {
        let mirrored = reflection(leaving(point, reflect(-point.view, point.normal)));
        color += material.reflectance(dot(point.normal, point.view)) * mirrored;
    }
    @if(FOG)
    color = fogged(color, point);
    return color;
}
