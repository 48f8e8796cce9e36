import package::inputs::luminance;

fn posterize(color: vec3f) -> vec3f {
    return round(color * (constants::LEVELS - 1)) / (constants::LEVELS - 1);
}

fn stylize(graded: vec3f) -> vec3f {
    var color = graded;
    @if(SEPIA) color = luminance(color) * vec3f(1, 0.85, 0.65);
    @if(BLEACH) color = mix(color, 2 * color * luminance(color), 0.6);
    @if(NIGHT_VISION) color = sqrt(luminance(color)) * vec3f(0.2, 1, 0.3);
    @if(SOLARIZE) color = 1 - abs(2 * color - 1);
    @if(POSTERIZE) color = posterize(color);
    @if(INVERT) color = 1 - color;
    return color;
}
