@group(0) @binding(0) var<storage, read_write> out: array<f32>;

fn factor() -> f32 {
    return 2.0f;
}

@compute @workgroup_size(1)
fn main() {
    out[0] *= factor();
}
