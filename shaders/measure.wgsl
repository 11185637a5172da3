// What the history records, for each workgroup's share of the leaves.

#import reduce
#import direct
#if HAS_FORMULAS
#import live
#end

const VALUES = MEASURES;
const THREADS = GROUP;

alias Measures = array<Real, VALUES>;

fn is_added(value: u32) -> bool { return value < SUMS; }

#if HAS_INTEGRANDS
// A thread's part of the integrals that follow the measures.
const INTEGRALS = ROW_OF_HISTORY - MEASURES;
var<private> integrals: array<Real, INTEGRALS>;

// They take turns in the room of the measures' sums, since workgroup memory is scarce.
fn reduce_integrals(lane: u32, row: u32) {
    for (var first = 0u; first < INTEGRALS; first += SUMS) {
        workgroupBarrier();
        for (var value = 0u; value < SUMS; value++) { partial[value][lane] = integrals[min(first + value, INTEGRALS - 1)]; }
        reduce(lane);
        if lane < min(SUMS, INTEGRALS - first) { numbers[row + MEASURES + first + lane] = partial[lane][0]; }
    }
}
#end

fn measure(cell: Place) -> Measures {
    own_slot = cell.slot;
    let u = load(job.source, cell);
    let background = background_at(cell);
    let w = total_of(deviation_of(u, background), background);
    let inverse_size = level_of(cell.slot).inverse_size;
    // Column a is the derivative along axis a.
    var du: State;
    var db: State;
    for (var axis = 0u; axis < DIMS; axis++) {
        let derivative = (primitive(cell.at + unit(axis)) - primitive(cell.at - unit(axis))) * (0.5 * inverse_size[axis]);
        du[axis] = derivative[VELOCITY];
        db[axis] = derivative[FIELD];
    }
    let divergence = db[0].x + db[1].y + db[2].z;
    let div_b = abs(divergence);
    var current = Vector(db[1].z - db[2].y, db[2].x - db[0].z, db[0].y - db[1].x);
    let shear = Vector(du[1].z + du[2].y, du[2].x + du[0].z, du[0].y + du[1].x);
    let stretch = Vector(du[0].x, du[1].y, du[2].z);
    let div_u = stretch.x + stretch.y + stretch.z;
    var viscosity = constants.viscosity;
    var resistivity = 0.5 * (resistivity_at(cell, 0) + resistivity_at(Place(cell.slot, cell.at + unit(0)), 0));
#if HAS_CURRENT
    current += background_current(cell);
#end
#if HAS_FORMULAS
    var local = local_in(job.source, cell, time_now());
    local.current = sqrt(dot(current, current));
#end
#if LIVE_DIFFUSION
    let live = live_diffusivities(local);
    resistivity += live[0];
    viscosity += live[1];
#end
#if HAS_INTEGRANDS
    let vorticity = Vector(du[1].z - du[2].y, du[2].x - du[0].z, du[0].y - du[1].x);
    local.derived = State(current, vorticity, Vector(divergence, Real(level_number(cell.slot)), w[SCALARS][PSI]));
    var integrands = live_integrands(local);
    for (var value = 0u; value < INTEGRALS; value++) { integrals[value] += integrands[value] * level_of(cell.slot).finest_cells; }
#end
    let rho = w[SCALARS][RHO];
    let v = w[VELOCITY];
    let b = w[FIELD];
    return Measures(
        u[SCALARS][RHO], u[MOMENTUM].x, u[MOMENTUM].y, u[MOMENTUM].z, excess_energy(u, background), u[FIELD].x, u[FIELD].y, u[FIELD].z,
        0.5 * rho * dot(v, v),
        0.5 * dot(b, b),
        dot(v, b),
        dot(b, cross_product(v, b)),
        dot(v, v),
        div_b / most(inverse_size),
        sqrt(dot(b, b)),
        resistivity * dot(current, current),
        rho * viscosity * (dot(shear, shear) + 2 * dot(stretch, stretch) - (2.0 / 3.0) * div_u * div_u),
        div_b,
        sqrt(dot(current, current)),
        -rho,
        -w[SCALARS][PRESSURE],
    );
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var value = 0u; value < VALUES; value++) { partial[value][lane] = select(Real(-3e38), Real(0), is_added(value)); }
    for (var turn = 0u; turn < TURNS; turn++) {
        let index = surveyed_cell(group.x, lane, turn);
        if index < job.count * TILE_CELLS && acts() {
            let cell = listed_cell(index);
            // In cells of the finest grid: a power of two, so that it rounds nothing.
            let volume = level_of(cell.slot).finest_cells;
            var measures = measure(cell);
            for (var value = 0u; value < VALUES; value++) {
                partial[value][lane] = combine(value, partial[value][lane], measures[value] * select(Real(1), volume, is_added(value)));
            }
        }
    }
    reduce(lane);
    // The probes' numbers come first.
    let row = job.argument + PROBED + (job.first + group.x) * ROW_OF_HISTORY;
    if lane < VALUES { numbers[row + lane] = partial[lane][0]; }
#if HAS_INTEGRANDS
    reduce_integrals(lane, row);
#end
#if HAS_PROBES
    // Those of a probe that no leaf holds stay zero.
    for (var first = 0u; first < PROBED; first += GROUP) {
        if job.first + group.x == 0 && first + lane < PROBED { numbers[job.argument + first + lane] = 0; }
    }
#end
}
