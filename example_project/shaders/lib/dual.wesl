// Dual numbers: a value that carries its derivatives by x, y and z. This file stands alone.
//
// Write a function of `position(p)` as usual, and `gradient` of its result is exact. Where only the value is read, a
// driver drops the rest.

alias Real = f32 | vec3f;

struct Dual<T: Real> {
    value: T,
    dx: T,
    dy: T,
    dz: T,
}

fn position(p: vec3f) -> Dual<vec3f> {
    return Dual(p, vec3f(1, 0, 0), vec3f(0, 1, 0), vec3f(0, 0, 1));
}

fn gradient(a: Dual<f32>) -> vec3f {
    return vec3f(a.dx, a.dy, a.dz);
}

impl<T: Real> Dual<T> {
    // The chain rule: a function of this number has that value, and that slope.
    fn chain(self, value: T, slope: T) -> Self {
        return Dual(value, slope * self.dx, slope * self.dy, slope * self.dz);
    }

    // For what does the same to a value and to its derivatives, such as a swizzle.
    fn linear<U: Real, F: Func<U, T>>(self, f: F) -> Dual<U> {
        return Dual(f(self.value), f(self.dx), f(self.dy), f(self.dz));
    }
}

impl Dual<vec3f> {
    fn at(self, axis: u32) -> Dual<f32> {
        return self.linear(fn(v: vec3f) -> f32 { return v[axis]; });
    }

    fn yzx(self) -> Self {
        return self.linear(fn(v: vec3f) -> vec3f { return v.yzx; });
    }
}

impl<T: Real> Add for Dual<T> {
    fn add(self, b: Self) -> Self {
        return Dual(self.value + b.value, self.dx + b.dx, self.dy + b.dy, self.dz + b.dz);
    }
}

impl<T: Real> Neg for Dual<T> {
    fn neg(self) -> Self {
        return self * T(-1);
    }
}

impl<T: Real> Sub for Dual<T> {
    fn sub(self, b: Self) -> Self {
        return self + -b;
    }
}

impl<T: Real> Mul for Dual<T> {
    fn mul(self, b: Self) -> Self {
        return self * b.value + b.chain(T(), self.value);
    }
}

impl<T: Real> Div for Dual<T> {
    fn div(self, b: Self) -> Self {
        return self * b.chain(1 / b.value, -1 / (b.value * b.value));
    }
}

// With a constant on the right.

impl<T: Real> Add<T> for Dual<T> {
    fn add(self, b: T) -> Self {
        return Dual(self.value + b, self.dx, self.dy, self.dz);
    }
}

impl<T: Real> Sub<T> for Dual<T> {
    fn sub(self, b: T) -> Self {
        return self + -b;
    }
}

impl<T: Real> Mul<T> for Dual<T> {
    fn mul(self, b: T) -> Self {
        return self.chain(self.value * b, b);
    }
}

// These join WGSL's own functions.

@overload fn abs<T: Real>(a: Dual<T>) -> Dual<T> {
    return a.chain(abs(a.value), sign(a.value));
}

@overload fn sin<T: Real>(a: Dual<T>) -> Dual<T> {
    return a.chain(sin(a.value), cos(a.value));
}

@overload fn cos<T: Real>(a: Dual<T>) -> Dual<T> {
    return a.chain(cos(a.value), -sin(a.value));
}

@overload fn sqrt<T: Real>(a: Dual<T>) -> Dual<T> {
    let root = sqrt(a.value);
    return a.chain(root, 0.5 / max(root, T(1e-12)));
}

@overload fn max<T: Real>(a: Dual<T>, floor: T) -> Dual<T> {
    return a.chain(max(a.value, floor), step(floor, a.value));
}

@overload fn min<T: Real>(a: Dual<T>, ceiling: T) -> Dual<T> {
    return a.chain(min(a.value, ceiling), step(a.value, ceiling));
}

@overload fn max<T: Real>(a: Dual<T>, b: Dual<T>) -> Dual<T> {
    return b + max(a - b, T());
}

@overload fn dot(a: Dual<vec3f>, b: vec3f) -> Dual<f32> {
    return a.linear(fn(v: vec3f) -> f32 { return dot(v, b); });
}

@overload fn dot(a: Dual<vec3f>, b: Dual<vec3f>) -> Dual<f32> {
    return dot(a * b, vec3f(1));
}

@overload fn length(a: Dual<vec3f>) -> Dual<f32> {
    return sqrt(dot(a, a));
}

// The length of `vec2(a, b)`.
fn hypot(a: Dual<f32>, b: Dual<f32>) -> Dual<f32> {
    return sqrt(a * a + b * b);
}
