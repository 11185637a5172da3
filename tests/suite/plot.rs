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
        (". --animate", "no numbered snapshots"),
    ] {
        sandbox.fail(&format!("plot {options}"), 2, cause);
    }
    assert_eq!(files(), before);
}
