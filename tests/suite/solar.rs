//! The built-in cases of solar and space physics against theory and PLUTO, some on grids coarser than their own.

use crate::exact::{largest, values};
use crate::support::Sandbox;
use alfven::{Field, Snapshot};

/// The snapshots of a run: at its start, at each multiple of `every`, and at the last of them, which is its end.
fn snapshots(case: &str, every: u32, count: u32) -> Vec<Snapshot> {
    let sandbox = Sandbox::new();
    let times = format!("--set output.every={every} --set time.end={}", every * count);
    sandbox.succeed(&format!("run {case} --out r --backend cpu --threads 1 -q --set output.formats=snapshot {times}"));
    (0..=count).map(|n| Snapshot::load(sandbox.path(&format!("r/snapshot_{n:04}.alf"))).unwrap()).collect()
}

/// Half the integral of |By| along y = 0.
fn reconnected_flux(snapshot: &Snapshot) -> f64 {
    let by = snapshot.field(Field::By).unwrap();
    let width = by.x().len();
    let (below, above) = by.values().split_at(by.values().len() / 2);
    let along = below[below.len() - width..].iter().zip(above).map(|(below, above)| (below + above).abs() / 2.0);
    along.sum::<f64>() * 12.8 / width as f64
}

#[test]
fn the_gem_challenge_matches_pluto_and_the_hall_term_speeds_it_up() {
    let pluto = [0.200, 0.222, 0.320, 0.435, 0.525];
    for (snapshot, right) in snapshots("gem --level 8 --set physics.hall=0", 10, 4).iter().zip(pluto) {
        let flux = reconnected_flux(snapshot);
        println!("resistive GEM, t = {}: flux {flux:.3}", snapshot.time());
        assert!((flux / right - 1.0).abs() < 0.1);
    }
    // Well before the end, it has passed what the resistive run ever reaches.
    let flux = reconnected_flux(&snapshots("gem", 26, 1)[1]);
    println!("Hall GEM: flux {flux:.3}");
    assert!(flux > 2.5 * pluto[4]);
}

#[test]
fn the_coronal_loop_settles_to_the_scaling_law() {
    let end = snapshots("coronal-loop --level 8", 5000, 1).pop().unwrap();
    let temperature = end.field(Field::Temperature).unwrap();
    let kelvin: Vec<_> = temperature.values().iter().map(|t| t * 8.36e-25 / 1.381e-16).collect();
    let foot = kelvin.iter().position(|&t| t > 5e5).unwrap();
    let length = 3e9 - temperature.x()[foot];
    let law = 1440.0 * (values(&end, Field::P)[foot] * length).cbrt();
    let top = kelvin[kelvin.len() - 1];
    println!("coronal loop: {top:.3e} K, and {law:.3e} K by the law");
    // The law takes the pressure as uniform. It falls by 15% to the top, and so its cube root by 5%.
    assert!((top / law - 1.0).abs() < 0.05);
}

#[test]
fn the_flare_has_jets_at_the_alfven_speed() {
    let uy = values(&snapshots("solar-flare", 20, 1)[1], Field::Uy);
    let [down, up] = [-1.0, 1.0].map(|sign: f64| largest(uy.iter().map(|uy| (sign * uy).max(0.0))));
    println!("flare: the jets reach {down:.2} downward and {up:.2} upward");
    // The Alfvén speed beside the sheet starts in this range.
    assert!([down, up].iter().all(|speed| (3.0..3.7).contains(speed)));
}

#[test]
fn the_magnetopause_stands_where_the_pressures_balance() {
    let end = snapshots("magnetosphere --level 7", 60, 1).pop().unwrap();
    let [p, b] = [Field::P, Field::B].map(|field| end.field(field).unwrap());
    // Along the line to the Sun, the field's pressure takes over from the gas's.
    let on_axis = p.values().len() / 2;
    let nose = -p.x()
        [(0..).find(|cell| b.values()[on_axis + cell].powi(2) / 2.0 > p.values()[on_axis + cell].max(0.1)).unwrap()];
    let right = ((2.44 * 400.0f64).powi(2) / 1.76).powf(1.0 / 6.0);
    println!("magnetopause: {nose:.2}, and {right:.2} by pressure balance");
    assert!((nose / right - 1.0).abs() < 0.15);
}
