// A painted sunset: air, clouds and three ranges of mountains.

import package::frame::frame;
import package::math::{fractal, square};

// 1 towards the sun, 0 away from it.
private fn sunward(direction: vec3f) -> f32 {
    return clamp(0.5 + 0.5 * dot(direction, frame.sun.direction), 0.0001, 1.0);
}

// The clear sky.
fn air(direction: vec3f) -> vec3f {
    let height = max(direction.y, 0.0);
    let near_sun = sunward(direction);
    let horizon = mix(vec3f(0.62, 0.30, 0.36), vec3f(1.5, 0.50, 0.13), pow(near_sun, 9.0));
    let middle = mix(vec3f(0.13, 0.18, 0.38), vec3f(0.50, 0.24, 0.28), pow(near_sun, 16.0));
    let zenith = vec3f(0.008, 0.06, 0.18);
    let gradient = mix(mix(zenith, middle, exp(-6.0 * height)), horizon, exp(-13.0 * height));
    let afterglow = vec3f(0.9, 0.62, 0.55) * square(1.0 - near_sun) * exp(-2.0 * height);
    let halo = frame.sun.color * (0.05 * pow(near_sun, 200.0) + 0.22 * pow(near_sun, 3000.0));
    return gradient + afterglow + halo;
}

private fn clouds(behind: vec3f, direction: vec3f) -> vec3f {
    let p = direction.xz / (abs(direction.y) + 0.09) * vec2f(0.8, 1.3) + vec2f(3.0, 11.0);
    let density = fractal<6>(p);
    let lit = saturate(0.45 + 4.0 * (density - fractal<6>(p + 0.2 * frame.sun.direction.xz)));
    let glow = mix(vec3f(0.75, 0.27, 0.27), vec3f(2.2, 0.8, 0.28), pow(sunward(direction), 30.0));
    let cover = 0.85 * smoothstep(0.5, 0.72, density) * smoothstep(0.03, 0.14, direction.y);
    return mix(behind, mix(0.55 * behind, glow, square(lit)), cover);
}

private fn mountains(behind: vec3f, direction: vec3f) -> vec3f {
    let bearing = atan2(direction.x, -direction.z);
    let valley = mix(0.25, 1.0, smoothstep(0.0, 0.5, abs(bearing + 0.12)));
    let haze = air(vec3f(direction.x, 0.03, direction.z));
    let mist = 0.22 * exp(-70.0 * max(direction.y, 0.0));
    var color = behind;
    for (var range = 0.0; range < 3.0; range += 1.0) {
        let outline = fractal<5>(vec2f(bearing * (7.0 + 2.0 * range), 5.3 * range + 2.0)) - 0.08;
        let ridge = valley * (0.135 - 0.04 * range) * outline;
        let rock = mix(haze, vec3f(0.03, 0.035, 0.10), 0.5 + 0.19 * range - mist);
        color = mix(color, rock, smoothstep(0.0, 0.0008, ridge - direction.y));
    }
    return color;
}

fn sky(direction: vec3f) -> vec3f {
    let disc = 6.0 * frame.sun.color * smoothstep(0.99992, 0.99994, sunward(direction));
    return mountains(clouds(air(direction), direction) + disc, direction);
}
