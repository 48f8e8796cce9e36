interface Curve { fn apply(light: vec3f) -> vec3f; }

struct Filmic {}
impl Curve for Filmic {
    fn apply(light: vec3f) -> vec3f { return smoothstep(vec3f(0), vec3f(1), sqrt(1 - exp(-light))); }
}

struct Reinhard {}
impl Curve for Reinhard {
    fn apply(light: vec3f) -> vec3f { return light / (1 + light); }
}

struct Clipped {}
impl Curve for Clipped {
    fn apply(light: vec3f) -> vec3f { return saturate(light); }
}
