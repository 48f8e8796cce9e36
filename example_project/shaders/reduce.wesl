// A parallel reduction, for any type and any power of two.

// `combine` must not care for order or grouping, and the zero value must change nothing.
interface Combine {
    fn combine(self, other: Self) -> Self;
}

private var<workgroup> partial<T, LANES: u32>: array<T, LANES>;

// All LANES invocations of a workgroup call it with a value each, and all get the result.
fn reduce<LANES: u32, T: Combine>(lane: u32, value: T) -> T {
    const_assert countOneBits(LANES) == 1;
    let values = &partial<T, LANES>;
    (*values)[lane] = value;
    for (var stride = LANES / 2; stride > 0; stride /= 2) {
        workgroupBarrier();
        if lane < stride {
            (*values)[lane] = (*values)[lane].combine((*values)[lane + stride]);
        }
    }
    workgroupBarrier();
    return (*values)[0];
}
