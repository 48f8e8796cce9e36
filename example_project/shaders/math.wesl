const PI = 3.14159265;

fn square<T: FloatN>(x: T) -> T {
    return x * x;
}

fn luminance(color: vec3f) -> f32 {
    return dot(color, vec3f(0.2126, 0.7152, 0.0722));
}

// From 0 to 1. Integer arithmetic gives the same picture on every GPU.
fn hash(cell: vec2f) -> f32 {
    let bits = bitcast<vec2u>(vec2i(cell));
    var h = bits.x * 0x9e3779b1u + bits.y * 0x85ebca77u;
    h = (h ^ (h >> 15)) * 0x2c1b3c6du;
    h = (h ^ (h >> 12)) * 0x297a2d39u;
    return f32(h >> 8) / 16777216.0;
}

fn noise(p: vec2f) -> f32 {
    let cell = floor(p);
    let t = smoothstep(vec2f(0), vec2f(1), p - cell);
    let low = mix(hash(cell), hash(cell + vec2f(1, 0)), t.x);
    let high = mix(hash(cell + vec2f(0, 1)), hash(cell + vec2f(1, 1)), t.x);
    return mix(low, high, t.y);
}

fn fractal<OCTAVES: u32>(start: vec2f) -> f32 {
    var p = start;
    var sum = 0.0;
    var weight = 0.5;
    for (var octave = 0u; octave < OCTAVES; octave++) {
        sum += weight * noise(p);
        p = mat2x2f(1.6, 1.2, -1.2, 1.6) * p + 7.0;
        weight *= 0.5;
    }
    return sum;
}
