// Reductions over a workgroup, for any element, operator and number of lanes. This file stands alone.
//
// The operator must not care for order or grouping. All LANES invocations make the call, and all get the result.

// The largest power of two below `count`, or 0.
@const private fn first_stride(count: u32) -> u32 {
    var stride = 1u;
    while stride < count {
        stride *= 2;
    }
    return stride / 2;
}

private var<workgroup> partial<T, LANES: u32>: array<T, LANES>;

// Of one value from each lane.
fn reduce<LANES: u32, T, Combine: Func<T, T, T>>(lane: u32, value: T, combine: Combine) -> T {
    let values = &partial<T, LANES>;
    values[lane] = value;
    for (var stride = first_stride(LANES); stride > 0; stride /= 2) {
        workgroupBarrier();
        if lane < stride && lane + stride < LANES {
            values[lane] = combine(values[lane], values[lane + stride]);
        }
    }
    return workgroupUniformLoad(&values[0]);
}

// Of `load(0)` to `load(count - 1)`. Combining with `neutral` must change nothing.
fn reduce_all<LANES: u32, T, Load: Func<T, u32>, Combine: Func<T, T, T>>(
    lane: u32,
    count: u32,
    load: Load,
    combine: Combine,
    neutral: T,
) -> T {
    var own = neutral;
    for (var index = lane; index < count; index += LANES) {
        own = combine(own, load(index));
    }
    return reduce<LANES>(lane, own, combine);
}

// An operator for numbers, vectors, and any struct that has `+`.
fn plus<T: Add>(a: T, b: T) -> T {
    return a + b;
}
