import package::inputs::{controls, noise, read, scene};

fn distort(uv: vec2f) -> vec2f {
    var p = uv - 0.5;
    @if(MIRROR) p.x = -p.x;
    @if(BARREL) p *= 1 + controls.amount * dot(p, p);
    @if(SWIRL) {
        let angle = controls.amount * 6 * max(0.5 - length(p), 0);
        p = mat2x2f(cos(angle), sin(angle), -sin(angle), cos(angle)) * p;
    }
    @if(RIPPLE) p.x += 0.005 * sin(p.y * 60 + controls.time * 3);
    @if(SHAKE) p += 0.02 * controls.amount * (noise(vec2f(controls.time * 997)) - 0.5);
    @if(PIXELATE) p = (floor(p * 160) + 0.5) / 160;
    return p + 0.5;
}

fn streak(uv: vec2f, reach: vec2f) -> vec3f {
    var sum = vec3f();
    for (var tap = 0; tap < constants::BLUR_TAPS; tap++) {
        sum += read(scene, uv - reach * f32(tap) / constants::BLUR_TAPS);
    }
    return sum / constants::BLUR_TAPS;
}

fn gather(uv: vec2f) -> vec3f {
    @if(MOTION_BLUR) var color = streak(uv, controls.velocity);
    @elif(ZOOM_BLUR) var color = streak(uv, (uv - 0.5) * 0.1 * controls.amount);
    @else var color = read(scene, uv);
    @if(FRINGES) color.r = read(scene, 0.5 + (uv - 0.5) * 1.01).r;
    @if(SHARPEN) {
        let texel = 1 / vec2f(textureDimensions(scene));
        color = max(2 * color - 0.5 * (read(scene, uv + texel) + read(scene, uv - texel)), vec3f());
    }
    return color;
}
