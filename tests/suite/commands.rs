//! The commands other than `run` and `resume`.

use crate::support::Sandbox;
use alfven::Case;

#[test]
fn cases_lists_them_all_and_prints_each() {
    let sandbox = Sandbox::new();
    let list = sandbox.succeed("cases").stdout;
    assert_eq!(list.lines().filter_map(|line| line.split(' ').next()).collect::<Vec<_>>(), Case::builtin_names());
    for name in Case::builtin_names() {
        let printed = Case::from_toml(&sandbox.succeed(&format!("cases {name}")).stdout).unwrap();
        assert_eq!(printed.to_toml(), Case::builtin(name).unwrap().to_toml());
    }
    sandbox.fail("cases orzag-tang", 2, "did you mean `orszag-tang`");
}
