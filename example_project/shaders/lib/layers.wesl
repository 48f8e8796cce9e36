// Surfaces that are built from textures and from one another. This file stands alone.
//
// Each brings its own textures, so one `var<block>` binds any of them, however deeply they are nested.

// A point on an object, in the object's own space.
struct Spot {
    position: vec3f,
    normal: vec3f,
}

interface Surface {
    // What it is like at one spot. That is for the renderer to say.
    type Finish;

    fn at(self, spot: Spot) -> Self::Finish;
}

// What a finish needs, to be textured and layered.
interface Paint {
    fn tinted(self, color: vec3f) -> Self;
    fn blend(self, other: Self, amount: f32) -> Self;
}

// A texture that is cast from three sides, so that it needs no coordinates.
struct Map {
    image: texture_2d<f32>,
    filtering: sampler,
    repeats: f32,
}

impl Map {
    fn at(self, spot: Spot) -> vec3f {
        let p = self.repeats * spot.position;
        let facing = pow(abs(spot.normal) + 0.001, vec3f(12));
        let sides = mat3x3f(self.side(p.yz), self.side(p.zx), self.side(p.xy));
        return sides * facing / (facing.x + facing.y + facing.z);
    }

    private fn side(self, uv: vec2f) -> vec3f {
        return textureSample(self.image, self.filtering, uv).rgb;
    }
}

struct Textured<Base> {
    base: Base,
    albedo: Map,
}

impl<Base: Surface> Surface for Textured<Base> where Base::Finish: Paint {
    type Finish = Base::Finish;

    fn at(self, spot: Spot) -> Base::Finish {
        return self.base.at(spot).tinted(self.albedo.at(spot));
    }
}

// `over` covers `under` where the mask is red.
struct Layered<Under, Over> {
    under: Under,
    over: Over,
    mask: Map,
}

impl<Under: Surface, Over: Surface> Surface for Layered<Under, Over>
    where Under::Finish: Paint, Over::Finish == Under::Finish
{
    type Finish = Under::Finish;

    fn at(self, spot: Spot) -> Under::Finish {
        return self.under.at(spot).blend(self.over.at(spot), self.mask.at(spot).r);
    }
}
