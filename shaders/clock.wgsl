// The length of a step, from the speeds that the last stage left for each block, or a survey for each of its workgroups.
// One workgroup runs. With `job.at_start` it finds only the longest step that the live formulas need look ahead by.

#import reduce
#import glm
#import conduction
#if HAS_FORMULAS
#import time
#end

const VALUES = 1u;
const THREADS = CLOCK_THREADS;

fn is_added(value: u32) -> bool { return false; }

// The rates are those of diffusion, the sources, the whistlers and conduction.
fn full_step(speed: Real, rates: vec4<Real>) -> Real {
    var dt = constants.courant_length / speed;
    if rates.y > 0 { dt = min(dt, constants.cfl / rates.y); }
    if rates.x + rates.z > 0 { dt = min(dt, STABLE_SHARE / (speed * constants.inverse_sides + (rates.x + rates.z))); }
    if CONDUCTS && rates.w > 0 { dt = min(dt, reach(MOST_STAGES) * (2 / CONDUCTION_MARGIN) / rates.w); }
    return dt;
}

fn rates_of_mesh() -> vec4<Real> {
    return vec4(constants.diffusion_rate, constants.source_rate, 0, 0);
}

#if HAS_FORMULAS
fn keep_time(steps: u32, dt: Real, ends_at_output: bool) {
    numbers[TIME] = select(numbers[END_TIME], constants.time, steps == 0);
#if IS_F64
    let end = numbers[TIME] + dt;
#else
    var time = Wide(status.time_high, status.time_low, bitcast<i32>(status.time_exponent));
    if steps == 0 { time = Wide(job.time_high, job.time_low, bitcast<i32>(job.time_exponent)); }
    time = time_plus(time, dt);
    status.time_high = time.high;
    status.time_low = time.low;
    status.time_exponent = bitcast<u32>(time.exponent);
    let end = narrowed(time);
#end
    numbers[END_TIME] = select(end, constants.until, ends_at_output);
}
#end

fn tick(of_leaves: Real) {
    var speed = of_leaves;
    var rates = rates_of_mesh();
#if HAS_FORMULAS
    speed = max(speed, Real(bitcast<f32>(atomicExchange(&status.coming_speed, 0))));
    let coming = vec4(
        atomicExchange(&status.coming_diffusion, 0), atomicExchange(&status.coming_sources, 0),
        atomicExchange(&status.coming_whistlers, 0), atomicExchange(&status.coming_conduction, 0),
    );
    rates = max(rates, vec4<Real>(bitcast<vec4<f32>>(coming)));
#end
    let steps = status.steps;
    let remaining = select(numbers[REMAINING], constants.remaining, steps == 0);
    var dt = full_step(speed, rates);
#if CONDUCTS
    let time = select(numbers[END_TIME], constants.time, steps == 0);
    if rates.w > 0 { dt = min(dt, (2 / CONDUCTION_MARGIN) / rates.w + time * CONDUCTION_RAMP); }
    status.stages = stages_for(min(dt, remaining), rates.w);
    if status.stages > job.most_stages {
        status.ended = 1;
        return;
    }
#end
    // Only the first step of a batch may be shortened.
    if steps > 0 && !(remaining > 1.0625 * dt) {
        status.ended = 1;
        return;
    }
    let ends_at_output = remaining <= dt;
    dt = min(dt, remaining);
    numbers[DT] = dt;
    numbers[SPEED] = speed;
    numbers[DAMPING] = decay(dt * speed / constants.damping_length);
    numbers[REMAINING] = remaining - dt;
#if HAS_FORMULAS
    keep_time(steps, dt, ends_at_output);
#end
    let log = LOG + LOGGED * steps;
    numbers[log] = dt;
    numbers[log + 1] = speed;
    numbers[log + 2] = Real(ends_at_output);
    for (var rate = 0u; rate < 4; rate++) { numbers[log + 3 + rate] = rates[rate]; }
    status.steps = steps + 1;
    status.unsound = 0;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) lane: u32) {
    var speed = constants.least_speed;
    let count = select(job.count, job.end, job.task == SURVEY || was_last_stage_repaired());
    for (var index = lane; index < count; index += THREADS) { speed = max(speed, numbers[job.argument + index]); }
    partial[0][lane] = speed;
    reduce(lane);
    if lane == 0 && job.at_start == 1 {
        numbers[LONGEST] = full_step(partial[0][0], rates_of_mesh());
    } else if lane == 0 {
        status.clocks += 1;
        if acts() { tick(partial[0][0]); }
    }
}
