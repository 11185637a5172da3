// From cells to the flux through a face. Updates, seams and repairs all take theirs from here, and so agree.
// The kernel provides `Cell`, `stride` and `primitive`.

#import reconstruct
#import hancock
#import shock
#import hlld
#import hll
#if HAS_SOURCES
#import source
#end

// What a cell shows to its faces.
struct Profile {
    centre: State,
    // By axis: the change from the centre to the upper face.
    slopes: array<State, 3>,
    // A bit for each axis along which it is shocked, and one for each along which its faces take no slope.
    shocked: u32,
    flat: u32,
}

const ALL_AXES = (1u << DIMS) - 1;

fn slope_along(at: Cell, place: Place, mean: State, axis: u32, shocked: ptr<function, u32>) -> State {
    let below = primitive(at - stride(axis));
    let above = primitive(at + stride(axis));
    var slope = half_slopes(below, mean, above);
#if SPLITS_DENSITY
    // The density takes the slope of the whole.
    let densities = Vector(below[SCALARS][RHO], mean[SCALARS][RHO], above[SCALARS][RHO])
        + Vector(background_at(moved(place, axis, -1))[SCALARS][RHO], background_at(place)[SCALARS][RHO], background_at(moved(place, axis, 1))[SCALARS][RHO]);
    slope[SCALARS][RHO] = half_slope(densities.xxx, densities.yyy, densities.zzz).x;
#end
    if SHOCK_FIX && is_shocked(total_of(below, background_at(moved(place, axis, -1))), total_of(above, background_at(moved(place, axis, 1))), axis) {
        *shocked |= 1u << axis;
        if LOOKS_AHEAD { slope = State(); }
    }
    return slope;
}

#if HAS_BACKGROUND
// What the background adds to the deviation of a cell whose total is `w`, over half a step.
fn by_background(place: Place, deviation: State, w: State, ratios: Vector) -> State {
    var change: State;
    for (var axis = 0u; axis < DIMS; axis++) {
        change -= (background_at(moved(place, axis, 1)) - background_at(moved(place, axis, -1))) * (0.25 * ratios[axis] * w[VELOCITY][axis]);
    }
    var force = deviation[SCALARS][RHO] * background_at(place)[GRAVITY];
#if HAS_CURRENT
    force += cross_product(background_current(place), deviation[FIELD]);
#end
    return State(Vector(0, change[SCALARS][PRESSURE], 0), force * (0.5 * numbers[DT] / w[SCALARS][RHO]), change[FIELD]);
}

// Sets `ground` for the lower face of the cell `above`, and returns the backgrounds of the two cells.
fn find_ground(above: Place, axis: u32) -> array<State, 2> {
    let backgrounds = array(background_at(moved(above, axis, -1)), background_at(above));
    ground = to_face_frame((backgrounds[0] + backgrounds[1]) * Real(0.5), axis);
    return backgrounds;
}
#end

// It reads the cell's neighbours along the axes that `axes` has a bit for.
fn profile_of(at: Cell, place: Place, axes: u32, ratios: Vector) -> Profile {
    let mean = primitive(at);
    var slopes: array<State, 3>;
    var shocked = 0u;
    if (axes & 1) != 0 { slopes[0] = slope_along(at, place, mean, 0, &shocked); }
    if (axes & 2) != 0 { slopes[1] = slope_along(at, place, mean, 1, &shocked); }
    if (axes & 4) != 0 { slopes[2] = slope_along(at, place, mean, 2, &shocked); }
    if !LOOKS_AHEAD { return Profile(mean, slopes, shocked, shocked); }
    let background = background_at(place);
    let w = total_of(mean, background);
    var centre = half_step(mean, w, slopes, ratios, numbers[SPEED]);
#if HAS_BACKGROUND
    centre += by_background(place, mean, w, ratios);
#end
#if HAS_SOURCES
    var local = local_at(place, Vector(0.5), numbers[TIME] + 0.25 * numbers[DT], 0);
    local.tracers = concentrations_at(job.source, place);
    let kick = find_kick(local, w, total_of(centre, background), wall_signs(place), 0.5 * numbers[DT], false);
    centre = kicked(centre, kick, w[SCALARS][RHO], 1);
#end
    if !has_positive_faces(total_of(centre, background), slopes) { return Profile(mean, slopes, shocked, ALL_AXES); }
    return Profile(centre, slopes, shocked, 0);
}

// One cell at a face.
struct Side {
    centre: State,
    slope: State,
    shocked: u32,
    flat: u32,
}

struct Face {
    left: State,
    right: State,
}

// What two cells show to the lower face of `place` across `axis`: the whole density, and the deviations of the rest. It sets `ground`.
fn states_at_face(below: Side, above: Side, place: Place, axis: u32, with_slopes: bool) -> Face {
    let own = 1u << axis;
    var left = below.centre;
    var right = above.centre;
    if PROFILE != CONSTANT {
        left += below.slope * Real(with_slopes && (below.flat & own) == 0);
        right -= above.slope * Real(with_slopes && (above.flat & own) == 0);
        if !LOOKS_AHEAD {
            left = keep_positive(left, below.centre, above.centre);
            right = keep_positive(right, above.centre, below.centre);
        }
    }
#if HAS_BACKGROUND
    let backgrounds = find_ground(place, axis);
    left = with_gas(left, below.centre, backgrounds[0]);
    right = with_gas(right, above.centre, backgrounds[1]);
#end
    return Face(left, right);
}

// The flux of ideal MHD through that face, in its frame.
fn ideal_face_flux(below: Side, above: Side, place: Place, axis: u32) -> State {
    let runs_into_shock = SHOCK_FIX && ((below.shocked | above.shocked) & ~(1u << axis)) != 0;
    let face = states_at_face(below, above, place, axis, !runs_into_shock);
    let left = to_face_frame(face.left, axis);
    let right = to_face_frame(face.right, axis);
    let waves = fast_waves(left, right, numbers[SPEED]);
    var flux: State;
    if runs_into_shock { flux = hll(left, right, waves); } else { flux = hlld(left, right, waves); }
    return with_potential(add_cleaning_flux(waves.pair, numbers[SPEED], flux));
}
