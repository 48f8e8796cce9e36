// Auto-exposure: measures which luminance should come out as middle gray.

import package::math::luminance;
import package::reduce::{Combine, reduce};

const LANES = 256u;

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> middle_gray: f32;

interface Meter: Combine {
    fn measure(brightness: f32) -> Self;
    fn reading(self) -> f32;
}

// The geometric mean.
struct Average {
    log_sum: f32,
    count: f32,
}

impl Combine for Average {
    fn combine(self, other: Average) -> Average {
        return Average(self.log_sum + other.log_sum, self.count + other.count);
    }
}

impl Meter for Average {
    fn measure(brightness: f32) -> Average {
        return Average(log2(brightness + 0.0001), 1.0);
    }

    fn reading(self) -> f32 {
        return exp2(self.log_sum / self.count);
    }
}

// Four stops below the brightest spot.
struct Highlights {
    peak: f32,
}

impl Combine for Highlights {
    fn combine(self, other: Highlights) -> Highlights {
        return Highlights(max(self.peak, other.peak));
    }
}

impl Meter for Highlights {
    fn measure(brightness: f32) -> Highlights {
        return Highlights(brightness);
    }

    fn reading(self) -> f32 {
        return self.peak / 16.0;
    }
}

@compute @workgroup_size(LANES)
fn main<M: Meter>(@builtin(local_invocation_index) lane: u32) {
    let size = textureDimensions(picture);
    var own = M();
    for (var texel = lane; texel < size.x * size.y; texel += LANES) {
        let color = textureLoad(picture, vec2(texel % size.x, texel / size.x), 0).rgb;
        own = own.combine(M::measure(luminance(color)));
    }
    let whole = reduce<LANES>(lane, own);
    if lane == 0 {
        middle_gray = whole.reading();
    }
}
