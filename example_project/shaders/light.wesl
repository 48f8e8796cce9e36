// What a light sends to one point.
struct Beam {
    direction: vec3f,   // towards the light
    reach: f32,         // how far a shadow ray must go
    color: vec3f,
}

interface Light {
    fn beam(self, position: vec3f) -> Beam;
}

struct Sun {
    direction: vec3f,
    color: vec3f,
}

impl Light for Sun {
    fn beam(self, position: vec3f) -> Beam {
        return Beam(self.direction, 100.0, self.color);
    }
}

struct Lamp {
    center: vec3f,
    radius: f32,
    color: vec3f,
}

impl Light for Lamp {
    fn beam(self, position: vec3f) -> Beam {
        let offset = self.center - position;
        let span = length(offset);
        return Beam(offset / span, span - self.radius, self.color / (span * span));
    }
}
