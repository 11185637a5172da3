// Divergence cleaning. States are in the face's frame, and `speed` is c_h.

struct Pair {
    normal_field: Real,
    psi: Real,
}

fn solve_pair(left: State, right: State, speed: Real) -> Pair {
    return Pair(
        0.5 * ((left[FIELD].x + right[FIELD].x) - (right[SCALARS][PSI] - left[SCALARS][PSI]) / speed),
        0.5 * ((left[SCALARS][PSI] + right[SCALARS][PSI]) - (right[FIELD].x - left[FIELD].x) * speed),
    );
}

fn add_cleaning_flux(pair: Pair, speed: Real, ideal: State) -> State {
    var flux = ideal;
    flux[FIELD].x = pair.psi;
    flux[SCALARS][PSI] = speed * speed * pair.normal_field;
    flux[SCALARS][ENERGY] += constants.cleaning_energy * pair.psi * pair.normal_field;
    return flux;
}

// exp(−x) for x ≥ 0.
fn decay(x: Real) -> Real {
    var small = min(x, 64);
    var squarings = 0;
    for (; small > 0.125; squarings++) { small *= 0.5; }
    var factor = Real(1);
    for (var term = 10; term > 0; term--) { factor = 1 - small * factor / Real(term); }
    for (; squarings > 0; squarings--) { factor *= factor; }
    return factor;
}
