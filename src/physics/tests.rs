use super::background::{AtFace, Gas, NoBackground};
use super::glm::{Cleaning, Pair, decay};
use super::hll::hll;
use super::hlld::{conserved_and_flux, hlld, hlld_over};
use super::lanes::Adder;
use super::lanes::Real;
use super::predict::{LEAST_SHARE, limit, predict};
use super::project::project;
use super::reconstruct::{Profile, half_slope};
use super::state::*;
use crate::grid::{Boundary, box_indices};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const GAMMA: f64 = 5.0 / 3.0;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// A primitive state from subsonic to supersonic, and from weak fields to strong ones.
pub fn primitive() -> impl Strategy<Value = State<f64>> {
    prop::array::uniform9(-2.0..2.0f64).prop_map(|mut w| {
        (w[RHO], w[PRESSURE]) = (w[RHO].exp(), w[PRESSURE].exp());
        w
    })
}

fn flux<R: Real>(left: State<f64>, right: State<f64>) -> State<f64> {
    hlld(&left.map(R::of), &right.map(R::of), R::of(GAMMA), &Cleaning::new(R::of(8.0), true)).map(Into::into)
}

fn reflected(state: State<f64>, boundary: Boundary) -> State<f64> {
    let mut signs = [1.0; VARIABLES];
    reflect(&mut signs, boundary, 0);
    each_variable!(v => signs[v] * state[v])
}

fn exact_flux(w: State<f64>) -> State<f64> {
    let (_, mut flux) = conserved_and_flux(&w, &NoBackground, &Gas::new(0.0, GAMMA, None));
    Cleaning::new(8.0, true).add_flux(Pair { normal_field: w[FIELD], psi: w[PSI] }, &mut flux);
    flux
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let scale = expected.iter().map(|value| value.abs()).chain([1.0]).max_by(f64::total_cmp).unwrap();
    let close =
        actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * scale);
    // An infinite scale would let any value pass.
    assert!(close && scale.is_finite(), "{actual:?} is not {expected:?}");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn hlld_is_consistent(w in primitive()) {
        let [rho, p, u, v, _, bx, by, bz, _] = w;
        assert_close(&flux::<f64>(w, w), &exact_flux(w), 1e-12);
        let by_hand = [rho * u * u + p + (by * by + bz * bz - bx * bx) / 2.0, rho * u * v - bx * by];
        assert_close(&flux::<f64>(w, w)[MOMENTUM..MOMENTUM + 2], &by_hand, 1e-12);
    }

    #[test]
    fn hlld_is_mirror_symmetric_to_the_bit(left in primitive(), right in primitive()) {
        for boundary in [Boundary::Reflect, Boundary::Mirror] {
            let image = |state| reflected(state, boundary);
            prop_assert_eq!(flux::<f64>(image(right), image(left)), image(flux::<f64>(left, right)).map(|f| -f));
            prop_assert_eq!(flux::<f32>(left, image(left))[RHO], 0.0);
        }
    }

    #[test]
    fn hll_is_consistent_symmetric_and_upwind(left in primitive(), right in primitive()) {
        let flux = |left, right| hll(&left, &right, &NoBackground, &Gas::new(0.0, GAMMA, None), &Cleaning::new(8.0, true));
        assert_close(&flux(left, left), &exact_flux(left), 1e-12);
        let image = |state| reflected(state, Boundary::Reflect);
        prop_assert_eq!(flux(image(right), image(left)), image(flux(left, right)).map(|f| -f));

        let fast = |w: State<f64>| each_variable!(v => match v {
            VELOCITY => w[v] + 30.0,
            FIELD | PSI => left[v],
            _ => w[v],
        });
        assert_close(&flux(fast(left), fast(right)), &exact_flux(fast(left)), 1e-12);
    }

    #[test]
    fn hlld_is_exact_for_a_contact(left in primitive(), rho in 0.1..10.0f64) {
        let mut right = left;
        right[RHO] = rho;
        assert_close(&flux::<f64>(left, right), &exact_flux(if left[VELOCITY] > 0.0 { left } else { right }), 1e-11);
    }

    #[test]
    fn hlld_is_exact_for_a_rotational_jump(left in primitive(), angle in 0.0..6.0f64, forwards: bool) {
        let mut right = left;
        let sense = if forwards { 1.0 } else { -1.0 } / left[RHO].sqrt();
        right[FIELD + 1] = angle.cos() * left[FIELD + 1] - angle.sin() * left[FIELD + 2];
        right[FIELD + 2] = angle.sin() * left[FIELD + 1] + angle.cos() * left[FIELD + 2];
        for t in 1..3 {
            right[VELOCITY + t] -= sense * (right[FIELD + t] - left[FIELD + t]);
        }
        let speed = left[VELOCITY] + sense * left[FIELD];
        assert_close(&flux::<f64>(left, right), &exact_flux(if speed > 0.0 { left } else { right }), 1e-10);
    }

    #[test]
    fn profiles_make_no_new_extremum_and_keep_a_line(a in -1.0..1.0f64, b in -1.0..1.0f64, c in -1.0..1.0f64) {
        for profile in [Profile::Mc, Profile::Minmod, Profile::VanLeer] {
            let slope = half_slope(profile, [a, b, c], Adder::new(a));
            prop_assert!(slope * (c - b) >= 0.0 && slope.abs() <= (c - b).abs().min((b - a).abs()));
            assert_close(&[half_slope(profile, [-a, 0.0, a], Adder::new(a))], &[a / 2.0], 1e-15);
        }
    }

    #[test]
    fn prediction_is_exact_for_quadratics(dims in 1..=3usize, k in prop::array::uniform9(-1.0..1.0f64)) {
        // The mean over a cube of a product of quadratics, one for each axis.
        let mean = |centre: [f64; 3], h: f64| -> f64 {
            (0..dims).map(|a| k[3 * a] + k[3 * a + 1] * centre[a] + k[3 * a + 2] * (centre[a].powi(2) + h * h / 12.0)).product()
        };
        let cells: Vec<_> = box_indices([-1; 3], [2; 3]).map(|at| [mean(at.map(f64::from), 1.0); VARIABLES]).collect();
        let mut children = vec![[0.0; VARIABLES]; 1 << dims];
        predict(&cells, 13, 3, &mut children);
        for (child, at) in children.iter().zip(box_indices([0; 3], [2; 3])) {
            assert_close(child, &[mean(at.map(|i| f64::from(i) / 2.0 - 0.25), 0.5); VARIABLES], 1e-14);
        }
    }

    #[test]
    fn limited_prediction_is_positive_and_keeps_the_mean(dims in 1..=3usize, cells in prop::collection::vec(primitive(), 27)) {
        let cells: Vec<_> = cells.iter().map(|w| to_conserved(w, GAMMA)).collect();
        let mut children = vec![[0.0; VARIABLES]; 1 << dims];
        predict(&cells, 13, 3, &mut children);
        limit(&cells[13], &mut children);
        assert_close(&project(dims, |corner| children[corner]), &cells[13], 1e-14);
        for child in &children {
            prop_assert!(child[RHO] > 0.999 * LEAST_SHARE * cells[13][RHO]);
            prop_assert!(thermal_energy(child) > 0.999 * LEAST_SHARE * thermal_energy(&cells[13]));
        }
    }

    #[test]
    fn decay_is_the_exponential(x in 0.0..100.0f64) {
        assert_close(&[decay(x), decay(x * 1e-3)], &[(-x).exp(), (-x * 1e-3).exp()], 2e-15);
    }
}

/// A face between two states that differ by a turn of their transverse u and B, and the state whose flux it has.
pub fn weak_normal_fields() -> [[State<f64>; 3]; 3] {
    [0.01, 1e-20, 0.0].map(|bx| {
        let (left, right) =
            ([1.0, 1.0, 0.005, 1.0, 0.0, bx, 1.0, 0.0, 0.0], [1.0, 1.0, 0.005, 0.0, 1.0, bx, 0.0, 1.0, 0.0]);
        [left, right, if bx > 0.005 { right } else { left }]
    })
}

#[test]
fn a_weak_normal_field_still_carries_its_alfven_wave() {
    for [left, right, upwind] in weak_normal_fields() {
        assert_close(&flux::<f64>(left, right), &exact_flux(upwind), 1e-14);
        assert_close(&flux::<f32>(left, right), &exact_flux(upwind), 1e-6);
    }
}

#[test]
fn hlld_survives_where_the_fast_and_the_alfven_wave_meet() {
    for transverse in [0.0, 1e-12, 1e-6, 1e-3] {
        let w = [1.0, 0.1, 0.3, 0.2, 0.0, 2.0, transverse, 0.0, 0.0];
        assert_close(&flux::<f64>(w, w), &exact_flux(w), 1e-11);
        assert_close(&flux::<f32>(w, w), &exact_flux(w), 1e-5);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    /// The whole flux is that of the deviation, plus the background's own stress and the energy that B₀·B₁ carries.
    #[test]
    fn splitting_a_background_off_changes_no_flux(left in primitive(), right in primitive(), background in primitive()) {
        let cleaning = Cleaning::new(8.0, false);
        let less = |w: State<f64>| each_variable!(v => if v == PRESSURE || (FIELD..PSI).contains(&v) { w[v] - background[v] } else { w[v] });
        let ground = AtFace::<f64, true>::between(&background, &background, 0);
        let mut found = hlld_over(&less(left), &less(right), &ground, GAMMA, &cleaning);
        found[ENERGY] += background[FIELD + 1] * found[FIELD + 1] + background[FIELD + 2] * found[FIELD + 2];
        found[PSI] += 64.0 * background[FIELD];
        found[MOMENTUM] += total_pressure(&background);
        (0..3).for_each(|axis| found[MOMENTUM + axis] -= background[FIELD] * background[FIELD + axis]);
        assert_close(&found, &hlld(&left, &right, GAMMA, &cleaning), 1e-7);
    }
}
