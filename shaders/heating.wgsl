// Heating and cooling within one cell, however fast they are. `physics/heating.rs` has the method.

#import live

fn series_of_growth(z: Real) -> Real {
    return (((z * (1.0 / 120.0) + 1.0 / 24.0) * z + 1.0 / 6.0) * z + 0.5) * z + 1;
}

// (eᶻ − 1)/z.
fn growth(z: Real) -> Real {
    if abs(z) < 0.125 { return series_of_growth(z); }
    let part = clamp(z, -32, 32) * (1.0 / 256.0);
    var rise = part * series_of_growth(part);
    for (var squaring = 0; squaring < 8; squaring++) { rise *= rise + 2; }
    return rise / z;
}

// ln(r)/(r − 1).
fn slowness(ratio: Real) -> Real {
    let mean = 2 / (ratio + 1);
    let s = (ratio - 1) * 0.5 * mean;
    let square = s * s;
    return mean * (1 + square * (1.0 / 3.0 + square * (0.2 + square * (1.0 / 7.0))));
}

// Follows dT/dt = forcing + weight·heat(T) from `start`, where the source gives `heat`.
// Returns the change of T, and the source's part of that.
fn march(given: Local, start: Real, forcing: Real, weight: Real, heat: Real, time: Real) -> vec2<Real> {
    var local = given;
    var change = Real(0);
    var gained = Real(0);
    var rate = forcing + weight * heat;
    var time_left = time;
    var longest = Real(LONGEST_STRIDE);
    let least = max(constants.thermal_energy_floor * weight, 256 * EPSILON * start);
    var goes_on = time > 0;
    for (var strides = 0u; strides < MOST_STRIDES && goes_on; strides++) {
        let farthest = longest * (start + change);
        let by_euler = rate * time_left;
        let stride = clamp(by_euler, -farthest, farthest);
        let is_cut = farthest < abs(by_euler);
        local.total[SCALARS][PRESSURE] = local.total[SCALARS][RHO] * (start + (change + stride));
        let next_rate = forcing + weight * live_heat(local)[0];
        let ratio = select(Real(1), next_rate / rate, abs(stride) > 0);
        let size = abs(stride) / (start + change);
        let is_bent = ratio < 0.5 || ratio > 2;
        if is_bent && size > SHORTEST_STRIDE * 1.01 {
            longest = max(0.25 * size, SHORTEST_STRIDE);
        } else {
            let reach = select(Real(1), by_euler / stride, is_cut);
            let ahead = reach * growth((ratio - 1) * reach);
            let crosses = is_cut && ahead > 1 && ratio > 0;
            let taken = select(time_left, min(stride / rate * slowness(ratio), time_left), crosses);
            let moved_by = stride * select(min(ahead, 2), 1, crosses);
            change += moved_by;
            gained += moved_by - forcing * taken;
            time_left -= taken;
            rate = next_rate;
            if !is_bent { longest = min(1.25 * longest, LONGEST_STRIDE); }
            goes_on = crosses && least < start + change;
        }
    }
    return vec2(change, gained);
}
