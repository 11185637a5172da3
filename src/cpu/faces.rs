//! The fluxes through the faces along a line of cells.

use super::batch::{Context, Slots};
use super::vector::Vector;
use super::window::Window;
use crate::physics::diffusion::{Block, diffusive_flux};
use crate::physics::glm::{Cleaning, Pair};
use crate::physics::hlld::{self, Contact, FastWaves};
use crate::physics::reconstruct::{Profile, half_slope, keep_positive};
use crate::physics::state::{PRESSURE, State, VARIABLES, face_frame};
use crate::plan::Resistivity;

/// What the fluxes of a step depend on, besides the state.
#[derive(Clone, Copy)]
pub struct FluxContext<'a, V: Vector> {
    pub context: Context<'a, V>,
    pub cleaning: Cleaning<V>,
    /// By slot, where it varies.
    pub resistivity: &'a [Box<[V::Scalar]>],
}

impl<V: Vector> FluxContext<'_, V> {
    /// The resistivity of each lane's face number `face`.
    #[inline(always)]
    pub fn resistivity(&self, slots: &Slots, face: usize) -> V {
        match self.context.settings.resistivity {
            Resistivity::Constant(eta) => self.context.zero.splat(eta),
            Resistivity::ByFace => {
                self.context.zero.by_lane(|lane| self.resistivity[slots[lane] as usize][face].into())
            }
        }
    }
}

/// A run of consecutive faces.
#[derive(Clone, Copy)]
pub struct Line {
    pub axis: usize,
    /// The window's index of the cell above the first face.
    pub start: usize,
    /// The first face's number among the faces of its tile.
    pub first_face: usize,
}

/// A window of primitive states, and room for the work on one line of it.
pub struct Faces<V> {
    pub cells: Vec<State<V>>,
    strides: [usize; 3],
    /// For each cell of the line, in the faces' frame: the state at its lower and at its upper face.
    edges: Vec<[State<V>; 2]>,
    waves: Vec<FastWaves<V>>,
    contacts: Vec<Contact<V>>,
    /// In the faces' frame.
    pub fluxes: Vec<State<V>>,
}

impl<V: Vector> Faces<V> {
    pub fn new(zero: V, window: &Window, faces: usize) -> Self {
        let pair = Pair { normal_field: zero, psi: zero };
        Self {
            cells: window.cells(zero),
            strides: window.strides(),
            edges: vec![[[zero; VARIABLES]; 2]; faces + 1],
            waves: vec![FastWaves { pair, total_pressure: [zero; 2], speed: [zero; 2] }; faces],
            contacts: vec![Contact { speed: zero, total_pressure: zero }; faces],
            fluxes: vec![[zero; VARIABLES]; faces],
        }
    }

    /// Fills `fluxes`.
    #[inline(always)]
    pub fn solve(&mut self, step: &FluxContext<V>, slots: &Slots, inverse_size: [V; 3], line: Line) {
        let settings = step.context.settings;
        match settings.profile {
            Profile::Constant => self.reconstruct(Profile::Constant, line),
            Profile::Mc => self.reconstruct(Profile::Mc, line),
            Profile::Minmod => self.reconstruct(Profile::Minmod, line),
            Profile::VanLeer => self.reconstruct(Profile::VanLeer, line),
        }
        let (gamma, cleaning, faces) = (step.context.zero.splat(settings.gamma), step.cleaning, self.fluxes.len());
        let (edges, waves, contacts) =
            (&self.edges[..faces + 1], &mut self.waves[..faces], &mut self.contacts[..faces]);
        for face in 0..faces {
            waves[face] = hlld::fast_waves(&edges[face][1], &edges[face + 1][0], gamma, &cleaning);
        }
        for face in 0..faces {
            contacts[face] = hlld::contact(&edges[face][1], &edges[face + 1][0], &waves[face]);
        }
        for (face, flux) in self.fluxes.iter_mut().enumerate() {
            *flux = hlld::flux(&edges[face][1], &edges[face + 1][0], &waves[face], &contacts[face], gamma, &cleaning);
        }
        if settings.is_diffusive() {
            let block = Block { cells: &self.cells, strides: self.strides, dims: settings.grid.dims, inverse_size };
            for (face, flux) in self.fluxes.iter_mut().enumerate() {
                let (above, resistivity) =
                    (line.start + face * self.strides[line.axis], step.resistivity(slots, line.first_face + face));
                let diffusive = diffusive_flux(&block, above, line.axis, resistivity, gamma.splat(settings.viscosity));
                for v in 0..VARIABLES {
                    flux[v] = flux[v] + diffusive[v];
                }
            }
        }
    }

    #[inline(always)]
    fn reconstruct(&mut self, profile: Profile, line: Line) {
        self.reconstruct_three::<0>(profile, line);
        self.reconstruct_three::<3>(profile, line);
        self.reconstruct_three::<6>(profile, line);
    }

    /// Three variables at a time keep their last values in registers.
    #[inline(always)]
    fn reconstruct_three<const FIRST: usize>(&mut self, profile: Profile, line: Line) {
        let (stride, frame) = (self.strides[line.axis], face_frame(line.axis));
        let cells = &self.cells[line.start - 2 * stride..=line.start + (self.edges.len() - 1) * stride];
        let from = [frame[FIRST], frame[FIRST + 1], frame[FIRST + 2]];
        let mut below = [cells[0][from[0]], cells[0][from[1]], cells[0][from[2]]];
        let mut centre = [cells[stride][from[0]], cells[stride][from[1]], cells[stride][from[2]]];
        let mut down = [centre[0] - below[0], centre[1] - below[1], centre[2] - below[2]];
        for (cell, [lower, upper]) in self.edges.iter_mut().enumerate() {
            for k in 0..3 {
                let above = cells[(cell + 2) * stride][from[k]];
                let up = above - centre[k];
                let slope = half_slope(profile, down[k], up);
                let mut faces = (centre[k] - slope, centre[k] + slope);
                if FIRST + k <= PRESSURE {
                    faces = (keep_positive(faces.0, centre[k], below[k]), keep_positive(faces.1, centre[k], above));
                }
                (lower[FIRST + k], upper[FIRST + k]) = faces;
                (below[k], centre[k], down[k]) = (centre[k], above, up);
            }
        }
    }
}
