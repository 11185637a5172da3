//! Strong shocks, along every axis.

use super::*;

/// Gas at Mach 10, nearly isothermal, runs into a wall. The jump conditions put ρ = 68.3 behind the shock.
#[test]
fn a_strong_shock_leaves_a_wall() {
    let setups = [(1, 0, "cpu"), (2, 1, "cpu"), (3, 2, "cpu"), (1, 0, "gpu")];
    let setups = setups.into_iter().flat_map(|(dims, axis, backend)| Way::on(backend).map(|way| (dims, axis, way)));
    let setups = setups.filter(|(_, _, way)| way.has_turn("hancock"));
    let fields = |dims: usize| [1e-4, 0.0].into_iter().take(if dims == 1 { 2 } else { usually(1) });
    for ((dims, axis, way), field) in setups.flat_map(|setup| fields(setup.0).map(move |field| (setup, field))) {
        let sides = [("[0, 1]", "['reflect', 'fixed']", 64), ("[0, 1]", "'periodic'", 4)];
        // The field is so weak that even squeezed it adds nothing to the pressure.
        let rest = format!(
            "tile = 4\n[physics]\ngamma = 1.01\n[time]\nend = 20\n\
             [initial]\nrho = 1\np = '0.01/gamma'\nu{{n}} = -1\nb{{t}} = {field}"
        );
        let run = Run::of(&case(&along(dims, axis, sides, &rest), &way.to_string()));
        let rho: Vec<f64> = run.layers(Field::Rho, axis).iter().map(|layer| layer[0]).collect();
        // The shock moves at 1/67.3, so after t = 20 it has crossed 19 cells.
        assert_below(largest(rho[..18].iter().map(|rho| rho / 68.3 - 1.0)), 0.02, "the density behind the shock");
        assert_below(largest(rho[21..].iter().map(|rho| rho - 1.0)), 0.02, "the density ahead of it");
    }
}

/// How much the density differs across a duct, after a planar shock has run down it over one cell that is 0.1% denser.
fn stripes(dims: usize, axis: usize, length: u32, mach: u32, field: f64, overrides: &str) -> f64 {
    let duct = format!("[0, {length}]");
    let sides = [(duct.as_str(), "['fixed', 'outflow']", length), ("[0, 8]", "'periodic'", 8)];
    let across = if dims == 3 { "4 < {t} < 5 and 2 < {s} < 3" } else { "4 < {t} < 5" };
    let rest = format!(
        "[physics]\ngamma = 1.4\n[time]\nend = '0.85*{length}/M'\n\
         [define]\nM = {mach}\nsqueeze = '(gamma + 1)*M^2/((gamma - 1)*M^2 + 2)'\n\
         [initial]\nrho = '1 + 1e-3*(20 < {{n}} < 21 and {across})'\np = '1/gamma'\nb{{n}} = {field}\n\
         [[initial.region]]\nwhere = '{{n}} < 16'\nrho = 'squeeze'\n\
         p = '(2*gamma*M^2 - gamma + 1)/(gamma + 1)/gamma'\nu{{n}} = 'M*(1 - 1/squeeze)'"
    );
    let run = Run::of(&case(&along(dims, axis, sides, &rest), overrides));
    let spread = |layer: &Vec<f64>| largest(layer.iter().map(|rho| rho / layer[0] - 1.0));
    largest(run.layers(Field::Rho, axis).iter().map(spread))
}

#[test]
fn a_strong_shock_grows_no_stripes() {
    for way in Way::on("cpu").map(|way| way.to_string()) {
        for (axis, mach, field) in [(0, 3, 0.0), (0, 6, 0.0), (1, 20, 0.0), (1, 6, 0.1)] {
            assert_below(stripes(2, axis, 512, mach, field, &way), 0.01, &format!("stripes at Mach {mach} with {way}"));
        }
        assert_below(stripes(3, 2, 256, 20, 0.0, &way), 0.01, "stripes in 3D");
    }
    for way in Way::on_gpu("hancock") {
        assert_below(stripes(2, 0, 256, 20, 0.0, &way.to_string()), 0.01, "stripes on the GPU");
    }
    assert!(stripes(2, 0, 256, 20, 0.0, "scheme.shock_fix=false") > 0.1, "this duct does not provoke stripes");
}

/// The shock of a point blast is round, so its densest gas is the same on the axes as on the diagonal.
#[test]
fn a_point_blast_has_no_bumps_on_the_axes() {
    let initial = "rho = 1\np = 'if(hypot(x, y) < 0.03, 100, 1e-5)'";
    let source = unit_box(2, "'reflect'", "level = 8", initial);
    for way in Way::on("cpu") {
        let rho = Run::of(&case(&source, &format!("physics.gamma=1.4; time.end=0.6; {way}"))).field(Field::Rho);
        // Stripes show as rows beside the axis that alternate.
        let zigzag = |x: usize| (rho[x] - 2.0 * rho[x + 256] + rho[x + 512]) / largest(rho[..256].iter().copied());
        assert_below(largest((0..256).map(zigzag)), 0.01, "the zigzag across the axis");
    }
}

#[test]
fn the_fix_leaves_the_papers_problem_alone() {
    let [with, without] =
        ["true", "false"].map(|fix| Run::of(&case("riemann2d", &format!("mesh.level=7; scheme.shock_fix={fix}"))));
    assert!(with.end.cells == without.end.cells);
}
