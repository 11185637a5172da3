// The time of a run with live formulas. The host sums it in f64, and so must a device in f32: else the time of a step
// would depend on where its batch began, and a resumed run would not keep its bits.

// (high·2³² + low)·2^exponent. Unless it is 0, the top bit is the 63rd, which leaves ten below an f64's own.
struct Wide {
    high: u32,
    low: u32,
    exponent: i32,
}

// The last bit keeps a trace of those that fall off.
fn halved(x: Wide) -> Wide {
    return Wide(x.high >> 1, (x.high << 31) | (x.low >> 1) | (x.low & 1), x.exponent + 1);
}

fn at_exponent(given: Wide, exponent: i32) -> Wide {
    var x = given;
    for (var shift = 0; shift < min(exponent - given.exponent, 64); shift++) { x = halved(x); }
    return Wide(x.high, x.low, exponent);
}

fn plus_words(x: Wide, high: u32, low: u32) -> Wide {
    let sum = Wide(x.high + high + u32(x.low > ~low), x.low + low, x.exponent);
    if sum.high >> 31 == 1 { return halved(sum); }
    return sum;
}

// A time and a step, rounded to the nearest f64.
fn time_plus(time: Wide, dt: f32) -> Wide {
    let bits = bitcast<u32>(dt);
    if bits >> 23 == 0 { return time; }
    let step = Wide(((bits & 0x7fffff) | 0x800000) << 7, 0, i32(bits >> 23) - 189);
    if time.high == 0 { return step; }
    let exponent = max(time.exponent, step.exponent);
    let other = at_exponent(step, exponent);
    let sum = plus_words(at_exponent(time, exponent), other.high, other.low);
    let rounds_up = (sum.low & 1023) + ((sum.low >> 10) & 1) > 512;
    return plus_words(Wide(sum.high, sum.low & ~1023u, sum.exponent), 0, select(0u, 1024u, rounds_up));
}

// The nearest f32.
fn narrowed(x: Wide) -> f32 {
    let rounds_up = ((x.high & 127) | u32(x.low != 0)) + ((x.high >> 7) & 1) > 64;
    return select(bitcast<f32>((u32(x.exponent + 188) << 23) + (x.high >> 7) + u32(rounds_up)), 0, x.high == 0 || x.exponent < -188);
}
