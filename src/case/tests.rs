use super::*;
#[test]
fn smoke() {
    for n in Case::builtin_names() {
        let c = Case::builtin(n).unwrap_or_else(|e| panic!("{e}"));
        assert_eq!(c.to_toml(), Case::from_toml(&c.to_toml()).unwrap().to_toml());
        println!("{n} {:?}", c.warnings());
    }
    let mut c = Case::builtin("blast2d").unwrap();
    c.set("mesh.level", "6").unwrap();
    println!("{}", c.to_toml());
    for (k, v) in [
        ("scheme.cfl", "nan"),
        ("initial.rho", "sin(x"),
        ("initial.rho", "x"),
        ("mesh.levl", "3"),
        ("domain.x", "[0, \"q\"]"),
    ] {
        println!("{}", c.set(k, v).unwrap_err());
    }
}
