// The length of a step, from the speeds that the last stage left for each block, or a survey for each of its workgroups.
// One workgroup runs. With `job.at_start` it finds only the longest step that the live formulas need look ahead by.

#import reduce
#import glm
#if HAS_FORMULAS
#import time
#end

const VALUES = 1u;
const THREADS = CLOCK_THREADS;

fn is_added(value: u32) -> bool { return false; }

fn full_step(speed: Real, diffusion_rate: Real, source_rate: Real) -> Real {
    var dt = constants.courant_length / speed;
    if source_rate > 0 { dt = min(dt, constants.cfl / source_rate); }
    if diffusion_rate > 0 { dt = min(dt, STABLE_SHARE / (speed * constants.inverse_sides + diffusion_rate)); }
    return dt;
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
    var diffusion_rate = constants.diffusion_rate;
    var source_rate = constants.source_rate;
#if HAS_FORMULAS
    speed = max(speed, Real(bitcast<f32>(atomicExchange(&status.coming_speed, 0))));
    diffusion_rate = max(diffusion_rate, Real(bitcast<f32>(atomicExchange(&status.coming_diffusion, 0))));
    source_rate = max(source_rate, Real(bitcast<f32>(atomicExchange(&status.coming_sources, 0))));
#end
    let steps = status.steps;
    let remaining = select(numbers[REMAINING], constants.remaining, steps == 0);
    var dt = full_step(speed, diffusion_rate, source_rate);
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
    numbers[log + 3] = diffusion_rate;
    numbers[log + 4] = source_rate;
    status.steps = steps + 1;
    status.unsound = 0;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) lane: u32) {
    var speed = Real(0);
    let count = select(job.count, job.end, job.task == SURVEY || was_last_stage_repaired());
    for (var index = lane; index < count; index += THREADS) { speed = max(speed, numbers[job.argument + index]); }
    partial[0][lane] = speed;
    reduce(lane);
    if lane == 0 && job.at_start == 1 {
        numbers[LONGEST] = full_step(partial[0][0], constants.diffusion_rate, constants.source_rate);
    } else if lane == 0 {
        status.clocks += 1;
        if acts() { tick(partial[0][0]); }
    }
}
