//! The settings that are one of a few words.

use super::section::Choice;
use crate::grid::Boundary;

/// Declares an enum, with the word for each variant.
macro_rules! words {
    ($name:ident { $($variant:ident = $word:literal),* $(,)? }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant),* }

        impl Choice for $name {
            const NAMES: &[(&str, Self)] = &[$(($word, Self::$variant)),*];
        }
    };
}

words!(Strategy { Constant = "constant", Harten = "harten" });
words!(Limiter { Mc = "mc", Minmod = "minmod", VanLeer = "van-leer" });
words!(Integrator { Rk2 = "rk2", Hancock = "hancock" });
words!(Scale { Global = "global", Local = "local" });
words!(Backend { Auto = "auto", Gpu = "gpu", Cpu = "cpu" });
words!(Precision { F32 = "f32", F64 = "f64" });
words!(Format { Snapshot = "snapshot", Png = "png", Plotfile = "plotfile", Vtu = "vtu", Npz = "npz", Csv = "csv" });

impl Choice for Boundary {
    const NAMES: &[(&str, Self)] = &[
        ("outflow", Self::Outflow),
        ("open", Self::Open),
        ("periodic", Self::Periodic),
        ("reflect", Self::Reflect),
        ("mirror", Self::Mirror),
        ("fixed", Self::Fixed),
    ];
}

impl Precision {
    /// The size of one number.
    pub fn bytes(self) -> usize {
        if self == Self::F32 { size_of::<f32>() } else { size_of::<f64>() }
    }
}
