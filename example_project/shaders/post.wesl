// Runs a chain of effects in one pass. The manifest lists the chains.

import package::fx;
import package::screen::{Pixel, corner};

// Samples of the picture for each pixel, along each axis.
override supersampling = 1u;

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var<storage> chain<each Steps>: Tuple<expand each Steps>;

@vertex
fn vs_main(@builtin(vertex_index) index: u32) -> Pixel {
    return corner(index);
}

@fragment
fn fs_main<each Steps: fx::Effect>(pixel: Pixel) -> @location(0) vec4f {
    let steps = chain<expand each Steps>;
    var sum = vec3f();
    // Samples are averaged after tone mapping, or one bright sample would outshine the rest and leave a jagged edge.
    for (var y = 0u; y < supersampling; y++) {
        for (var x = 0u; x < supersampling; x++) {
            let texel = vec2u(pixel.position.xy) * supersampling + vec2(x, y);
            let uv = (vec2f(texel) + 0.5) / vec2f(textureDimensions(picture));
            var color = textureLoad(picture, texel, 0).rgb;
            expand color = (each steps).apply(color, uv);
            sum += saturate(color);
        }
    }
    return vec4f(sum / (f32(supersampling) * f32(supersampling)), 1.0);
}
