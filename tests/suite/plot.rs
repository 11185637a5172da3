//! `alfven plot` on the folders of real runs.

use crate::support::Sandbox;
use image::AnimationDecoder;
use image::codecs::gif::GifDecoder;

fn with_run() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.succeed("run orszag-tang --out r --level 5 --backend cpu --set time.end=0.1 --set output.every=0.05");
    sandbox
}

#[test]
fn each_kind_of_picture_is_written_where_the_command_says() {
    let sandbox = with_run();
    let mut pictures = Vec::new();
    for (options, file) in [
        ("r", "r/rho.png"),
        ("r/snapshot_0000.alf", "r/snapshot_0000_rho.png"),
        ("r --mesh -o mesh.png", "mesh.png"),
        ("r --field-lines -o new/lines.png", "new/lines.png"),
        ("r --window x=-1:0.5 -o zoom", "zoom/rho.png"),
        ("r --slice y=0.3 -o cut.png", "cut.png"),
        ("r --min -1e-3 --colormap magma -o limits.png", "limits.png"),
        ("r -f ux,Beta", "r/beta.png"),
        ("r -f max(p,0.2)/rho", "r/max_p_0.2__over_rho.png"),
        ("r --spectrum", "r/spectrum.png"),
        ("r r/snapshot_0001.alf --spectrum --level 4", "r/compared_spectrum.png"),
        ("r r/snapshot_0001.alf --slice y=0.3 --label late --label early", "r/compared_rho.png"),
        ("r r/snapshot_0001.alf -f p", "r/compared_p.png"),
        ("r r --history energy", "r/compared_history.png"),
        ("r --frames", "r/frames/rho_0002.png"),
        ("r --animate -f p -o film/p.png", "film/p_0002.png"),
        ("r --history", "r/history.png"),
        ("r/history.csv --history dt,energy --log -o dt.png", "dt.png"),
    ] {
        let printed = sandbox.succeed(&format!("plot {options} --size 256")).stdout.replace('\\', "/");
        assert_eq!(printed.lines().last(), Some(file));
        let picture = image::open(sandbox.path(file)).unwrap().into_rgb8();
        assert!(!pictures.contains(&picture), "`{options}` changes nothing");
        pictures.push(picture);
    }
}

#[test]
fn an_animation_has_a_frame_for_each_snapshot() {
    let sandbox = with_run();
    sandbox.succeed("plot r --animate --field-lines 8 --size 200");
    let file = std::io::Cursor::new(std::fs::read(sandbox.path("r/rho.gif")).unwrap());
    let frames = GifDecoder::new(file).unwrap().into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), 3);
    assert!(frames[0].buffer() != frames[2].buffer());
}

#[test]
fn each_frame_takes_a_formula_with_the_constants_of_its_own_snapshot() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run brio-wu --out r --level 5 --backend cpu --set time.end=0.01 --set define.k=2");
    sandbox.succeed("resume r --set time.end=0.02 --set define.k=1.5");
    sandbox.succeed("plot r --frames -f k --format svg");
    assert!(sandbox.text("r/frames/k_0000.svg").contains("constant at 2<"));
    assert!(sandbox.text("r/frames/k_0002.svg").contains("constant at 1.5<"));
}

#[test]
fn the_frames_of_a_longer_series_get_a_warning_and_stay() {
    let sandbox = with_run();
    assert_eq!(sandbox.succeed("plot r --frames --size 200").stderr, "");
    std::fs::remove_file(sandbox.path("r/snapshot_0001.alf")).unwrap();
    sandbox.succeed("plot r --frames --size 200").saying("rho_0002.png and any after it");
    assert_eq!(sandbox.files("r/frames").len(), 3);
    for other in ["-f p", "--format svg"] {
        assert_eq!(sandbox.succeed(&format!("plot r --frames --size 200 {other}")).stderr, "");
    }
}

#[test]
fn the_label_of_a_lone_run_is_shown() {
    let sandbox = with_run();
    for options in ["", "--slice y=0.3", "--spectrum", "--history mass"] {
        sandbox.succeed(&format!("plot r {options} --label mine --size 200 -o a.svg"));
        assert!(sandbox.text("a.svg").contains(">mine<"), "{options}");
    }
}

#[test]
fn a_fit_says_which_rows_it_used() {
    let sandbox = Sandbox::new();
    for (text, used, is_cut) in [
        ("time,mode\n1,1\n2,2\n3,4\n4,8", "from 4 rows at t = 1 to 4", false),
        ("step,time,mode\n0,1,10\n1,2,20\n2,3,40\n3,4,8", "from 3 rows at t = 1 to 3", true),
    ] {
        sandbox.write("table.csv", text);
        let ended = sandbox.succeed("plot table.csv --history mode --fit 0:9");
        assert!(ended.stdout.contains("growth rate 0.69315,") && ended.stdout.contains(used), "{}", ended.stdout);
        assert_eq!(ended.stderr.contains("line 5 of table.csv has no end"), is_cut);
    }
}

#[test]
fn mistakes_are_named_and_write_nothing() {
    let sandbox = with_run();
    let files = || std::fs::read_dir(sandbox.path("r")).unwrap().count();
    let before = files();
    for (options, cause) in [
        ("missing", "cannot read missing"),
        ("r -f presure", "did you mean `p`"),
        ("r -f rho,ux --log", "ux falls to"),
        ("r --min 2 --max 1", "must lie below --max"),
        ("r --max nan", "not a finite number"),
        ("r --window x=3:4", "outside the domain"),
        ("r --window 0,1", "such as x=0.2:0.4"),
        ("r --window x=0:1,x=0:0.5", "names x twice"),
        ("r --slice z=0", "no z axis"),
        ("r --slice x=0.5 --field-lines", "needs a plane"),
        ("r --history enrgy", "did you mean `energy`"),
        ("r -o r/latest.alf", "written as .png"),
        ("r -f rho,p -o r/a.png", "must be a folder"),
        ("r/latest.alf --animate", "needs a run folder"),
        ("r -f p/rh", "did you mean `rho`"),
        ("r -f p*2,p<2", "would get one file"),
        ("r r --animate", "one run folder"),
        ("r r --label one", "once for each run"),
        ("r --animate --label one --label two", "once for each run"),
        ("r r --slice y=0.3 --mesh", "the tiles of one run"),
        ("r --format pdf -o r/a.svg", "--format is pdf"),
        ("r --spectrum -o r/history.csv", "holds no spectrum"),
        ("r --spectrum --level 9", "no level 9"),
        ("r --history --fit 0:1", "needs the name"),
        ("r --history mass --fit 5:6", "three rows"),
        (". --animate", "no numbered snapshots"),
    ] {
        sandbox.fail(&format!("plot {options}"), 2, cause);
    }
    assert_eq!(files(), before);
}

#[test]
fn spectra_as_numbers_add_up_to_the_energies_of_the_history() {
    let sandbox = with_run();
    sandbox.succeed("plot r --spectrum -o k.csv");
    for kind in ["kinetic", "magnetic"] {
        let energy = sandbox.column("r/history.csv", &format!("{kind}_energy")).pop().unwrap();
        assert!((sandbox.column("k.csv", kind).iter().sum::<f64>() / energy - 1.0).abs() < 1e-6, "{kind}");
    }
    sandbox.succeed("run brio-wu --out tube --level 5 --backend cpu");
    sandbox.succeed("plot tube --spectrum -o k.csv").saying("not periodic along x");
}
