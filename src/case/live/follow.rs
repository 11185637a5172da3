//! Where the mesh must be fine for the live formulas' sake, before any detail shows it.
//!
//! A coarse cell misses a narrow nozzle, and its long steps miss the start of a wave. Bounds on the formulas miss neither.

use super::{Entry, HEAT, Live};
use crate::case::Case;
use crate::formula::{Interval, Uses, Variable};
use crate::grid::{AXES, Boundary, SIDES, TileKey};
use crate::physics::state::{FIELD, PRESSURE, PSI, RHO, State, VARIABLES, VELOCITY};

/// A side is changing while it moves by more than this share of all its range within the outlook.
const CHANGE: f64 = 0.01;
/// A feature under this share of the gas's own sizes does nothing.
const NEGLIGIBLE: f64 = 1e-8;

/// The time until a tile's mesh can next change, and a primitive state that stands in for its gas, which the host does not know.
struct Outlook {
    times: [f64; 2],
    state: State<f64>,
}

const ANYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Outlook {
    fn ends(&self, times: [f64; 2]) -> impl Fn(Variable) -> [f64; 2] {
        move |variable| match variable {
            Variable::Time => times,
            Variable::Total(v) if v <= PRESSURE => [self.state[v]; 2],
            _ => [0.0; 2],
        }
    }

    /// Of a primitive variable, or of a tracer.
    fn size(&self, variable: usize) -> f64 {
        match variable {
            RHO | PRESSURE => self.state[variable],
            VELOCITY..FIELD => (self.state[PRESSURE] / self.state[RHO]).sqrt(),
            FIELD..VARIABLES => self.state[PRESSURE].sqrt(),
            _ => 1.0,
        }
    }
}

fn width(range: &Interval) -> f64 {
    range.high - range.low
}

fn is_sharp(range: &Interval, size: f64) -> bool {
    range.defined && !range.smooth && width(range) > NEGLIGIBLE * size
}

impl Case {
    /// Whether a tile must be refined at this time. No wave is slower than `least_speed` everywhere.
    pub(crate) fn is_driven(&self, key: TileKey, time: f64, least_speed: f64) -> bool {
        let grid = &self.grid;
        let state =
            self.initial.roughly_at(grid.position(key.level, key.at.map(|i| (f64::from(i) + 0.5) * grid.tile as f64)));
        // If the tile stays a leaf, its own waves bound the steps.
        let speed = (state[PRESSURE] / state[RHO]).sqrt().min(least_speed);
        let span = 4.0 * self.mesh.adapt_every as f64 * self.scheme.cfl * grid.smallest_side(key.level) / speed;
        self.live.drives(key, &Outlook { times: [time, time + span], state })
    }
}

impl Live {
    /// The corners of a tile; or of its part on a side of the domain, if it has one.
    fn corners(&self, key: TileKey, side: Option<usize>) -> Option<[[f64; 3]; 2]> {
        let grid = &self.grid;
        let mut corners =
            [0, 1].map(|end| grid.position(key.level, key.at.map(|i| f64::from(i + end) * grid.tile as f64)));
        if let Some(side) = side {
            let (axis, end) = (side / 2, side % 2);
            (key.at[axis] == [0, grid.tiles_at(key.level)[axis] - 1][end]).then_some(())?;
            corners[1 - end][axis] = corners[end][axis];
        }
        Some(corners)
    }

    /// Bounds on an entry's condition and values in a tile. None where it surely does not hold.
    fn bounds(&self, entry: &Entry, key: TileKey, ends: &dyn Fn(Variable) -> [f64; 2]) -> Option<Vec<Interval>> {
        let [lower, upper] = self.corners(key, entry.side)?;
        Some(entry.program.over_live(lower, upper, ends)).filter(|ranges| ranges[0].truth() != Some(false))
    }

    pub(super) fn may_hold_in(&self, key: TileKey) -> bool {
        self.entries.iter().any(|entry| entry.side.is_none() && self.bounds(entry, key, &|_| ANYTHING).is_some())
    }

    pub fn steers_mesh(&self) -> bool {
        !self.entries.is_empty() || self.sources.as_ref().is_some_and(|sources| sources.varies_along().contains(&true))
    }

    /// Whether a tile may hold the edge of an entry, a feature of a formula that is smaller than itself, or a side that changes.
    fn drives(&self, key: TileKey, outlook: &Outlook) -> bool {
        self.has_sharp_source(key, outlook) || self.entries.iter().any(|entry| self.entry_drives(entry, key, outlook))
    }

    fn entry_drives(&self, entry: &Entry, key: TileKey, outlook: &Outlook) -> bool {
        let Some(ranges) = self.bounds(entry, key, &outlook.ends(outlook.times)) else { return false };
        let values = || entry.values.iter().zip(&ranges[1..]);
        if is_sharp(&ranges[0], 1.0) || values().any(|(&(variable, _), range)| is_sharp(range, outlook.size(variable)))
        {
            return true;
        }
        let is_timed = |&(_, number): &(usize, usize)| self.graph.uses(self.given[number].node).has_any(Uses::TIME);
        if entry.side.is_none() || !entry.values.iter().any(is_timed) {
            return false;
        }
        let Some(now) = self.bounds(entry, key, &outlook.ends([outlook.times[0]; 2])) else { return true };
        let ever = entry.program.over_live(self.grid.lower, self.grid.upper, &outlook.ends([0.0, f64::INFINITY]));
        (1..ranges.len()).any(|value| {
            let whole = if width(&ever[value]).is_finite() { width(&ever[value]) } else { 0.0 };
            let least = NEGLIGIBLE * outlook.size(entry.values[value - 1].0);
            width(&ranges[value]) - width(&now[value]) > (CHANGE * whole).max(least)
        })
    }

    /// A source that changes in time alone is no reason to refine.
    fn has_sharp_source(&self, key: TileKey, outlook: &Outlook) -> bool {
        let (Some(sources), Some([lower, upper])) = (&self.sources, self.corners(key, None)) else { return false };
        let [start, end] = outlook.times;
        let size = |index: usize| match index {
            0 => outlook.size(RHO),
            HEAT => outlook.size(PRESSURE),
            _ => outlook.size(RHO) * outlook.size(VELOCITY),
        };
        [start, start.midpoint(end), end].into_iter().any(|time| {
            let given = (0..=HEAT).filter(|&index| self.source[index].is_some());
            let ranges = sources.over_live(lower, upper, &outlook.ends([time; 2]));
            given.zip(ranges).any(|(index, range)| is_sharp(&range, size(index) / (end - start)))
        })
    }

    /// The range of a tracer's concentration, from what it is at the start and all that entries can give it.
    pub fn tracer_range(&self, tracer: usize, start: [f64; 2]) -> [f64; 2] {
        let ends = |variable| if variable == Variable::Tracer(tracer) { start } else { ANYTHING };
        let mut range = start;
        for entry in &self.entries {
            let bounds = entry.program.over_live([ANYTHING[0]; 3], [ANYTHING[1]; 3], &ends);
            for (_, bounds) in entry.values.iter().zip(&bounds[1..]).filter(|(value, _)| value.0 == VARIABLES + tracer)
            {
                range = [range[0].min(bounds.low), range[1].max(bounds.high)];
            }
        }
        range
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.idle_entries();
        warnings.extend((0..2 * self.grid.dims).filter_map(|side| self.free_normal_field(side)));
        warnings
    }

    /// Where gas and field are blown in, nothing else holds the normal B, and its errors add up.
    fn free_normal_field(&self, side: usize) -> Option<String> {
        let axis = side / 2;
        let entries = || self.entries.iter().filter(|entry| entry.side == Some(side));
        let gives = |v: usize| entries().any(|entry| entry.values.iter().any(|value| value.0 == v));
        let is_free = matches!(self.grid.boundary[axis][side % 2], Boundary::Outflow | Boundary::Open);
        let blows_field = gives(VELOCITY + axis) && (FIELD..PSI).any(gives);
        (self.grid.dims > 1 && is_free && blows_field && !gives(FIELD + axis)).then(|| {
            format!(
                "the side {} is given a flow and a field but not `b{}`, which will drift where gas comes in: give it too",
                SIDES[side], AXES[axis]
            )
        })
    }

    /// A warning for each entry whose condition holds in no tile of the finest level.
    fn idle_entries(&self) -> Vec<String> {
        let grid = &self.grid;
        let ends = |variable| if variable == Variable::Time { [0.0, f64::INFINITY] } else { ANYTHING };
        let is_idle = |entry: &&Entry| {
            let level = grid.root_level();
            let mut keys: Vec<_> = crate::grid::box_indices([0; 3], grid.tiles_at(level))
                .map(|at| TileKey { level, at })
                .take(4096)
                .collect();
            // Loose bounds may leave it open.
            for _ in 0..4095 {
                let Some(key) = keys.pop() else { return true };
                match self.bounds(entry, key, &ends) {
                    None => {}
                    Some(_) if key.level == grid.level => return false,
                    Some(_) => keys.extend((0..grid.corners()).map(|corner| key.child(corner))),
                }
            }
            false
        };
        let warning = |entry: &Entry| {
            let place = entry.side.map_or("in the domain".into(), |side| format!("on the side {}", SIDES[side]));
            Some(format!("`{}` holds nowhere {place}, so that entry has no effect", self.given[entry.condition?].key))
        };
        self.entries.iter().filter(is_idle).filter_map(warning).collect()
    }
}
