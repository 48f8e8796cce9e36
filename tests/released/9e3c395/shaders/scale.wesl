@group(0) @binding(0) var<storage, read_write> out: array<f32>;
fn factor() -> f32 { @if(HALF) return constants::K * 0.5; @else return constants::K; }
@compute @workgroup_size(1) fn main() { out[0] *= factor(); }
