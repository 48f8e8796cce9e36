// Each step tests a few flags, so the pass has a few hundred distinct functions between all of its variants.
import package::{camera, film, grade, lens, screen, tone};

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

@vertex fn vs_main(@builtin(vertex_index) index: u32) -> Corner {
    let uv = vec2f(f32(index & 1) * 2, f32(index & 2));
    return Corner(vec4f(uv.x * 2 - 1, 1 - uv.y * 2, 0, 1), uv);
}

@fragment fn fs_main<T: tone::Curve>(corner: Corner) -> @location(0) vec4f {
    let uv = lens::distort(corner.uv);
    let light = camera::expose(lens::gather(uv), uv);
    let color = film::stylize(grade::correct(T::apply(light)));
    return vec4f(screen::encode(screen::texture(color, corner.clip.xy), corner.uv, corner.clip.xy), 1);
}
