// One triangle that covers the screen.

struct Pixel {
    @builtin(position) position: vec4f,
    @location(0) screen: vec2f,     // from -1 to 1, with y up
}

fn corner(index: u32) -> Pixel {
    let screen = 4.0 * vec2f(vec2(index & 1, index >> 1)) - 1.0;
    return Pixel(vec4f(screen, 0.0, 1.0), screen);
}
