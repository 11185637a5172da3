//! Runs a built-in shock tube at two resolutions, and prints the density along it as CSV.

use alfven::{Case, Field, Simulation};

fn main() -> alfven::Result<()> {
    println!("level,x,rho");
    for level in ["7", "9"] {
        let mut case = Case::builtin("brio-wu")?;
        case.set("mesh.level", level)?;

        let mut simulation = Simulation::new(&case)?;
        simulation.run()?;

        let density = simulation.snapshot()?.field(Field::Rho)?;
        for (x, rho) in density.x().iter().zip(density.values()) {
            println!("{level},{x},{rho}");
        }
    }
    Ok(())
}
