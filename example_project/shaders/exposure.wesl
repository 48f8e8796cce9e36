// Auto-exposure: measures which luminance should come out as middle gray.

import package::lib::reduce::{plus, reduce_all};
import package::math::luminance;

const LANES = 256u;

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> middle_gray: f32;

interface Meter {
    fn reading<Brightness: Func<f32, u32>>(lane: u32, count: u32, brightness: Brightness) -> f32;
}

// The geometric mean.
struct Average {}

impl Meter for Average {
    fn reading<Brightness: Func<f32, u32>>(lane: u32, count: u32, brightness: Brightness) -> f32 {
        let stops = fn(texel: u32) -> f32 { return log2(brightness(texel) + 0.0001); };
        return exp2(reduce_all<LANES>(lane, count, stops, plus, 0.0) / f32(count));
    }
}

// Four stops below the brightest spot.
struct Highlights {}

impl Meter for Highlights {
    fn reading<Brightness: Func<f32, u32>>(lane: u32, count: u32, brightness: Brightness) -> f32 {
        return reduce_all<LANES>(lane, count, brightness, max, 0.0) / 16.0;
    }
}

@compute @workgroup_size(LANES)
fn main<M: Meter>(@builtin(local_invocation_index) lane: u32) {
    let size = textureDimensions(picture);
    let reading = M::reading(lane, size.x * size.y, fn(texel: u32) -> f32 {
        return luminance(textureLoad(picture, vec2(texel % size.x, texel / size.x), 0).rgb);
    });
    if lane == 0 {
        middle_gray = reading;
    }
}
