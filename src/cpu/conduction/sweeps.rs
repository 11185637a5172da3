//! The two sweeps of a stage, on one pack.

use super::Pack;
use super::links::number_at;
use super::stencil::Stencil;
use crate::cpu::vector::Vector;
use crate::formula::live::{Code, Machine, PRESSURES};
use crate::physics::conduction::along_face;

/// Of a unit of volume.
#[derive(Clone, Copy)]
pub struct Heat<V> {
    /// Since the start of the half step: up to the last stage, and up to the one before.
    pub gain: V,
    earlier_gain: V,
    /// In a unit of time: now, and in the first stage.
    inflow: V,
    first_inflow: V,
}

impl<V: Copy> Heat<V> {
    pub fn none(zero: V) -> Self {
        Self { gain: zero, earlier_gain: zero, inflow: zero, first_inflow: zero }
    }
}

pub struct Scratch<V> {
    machine: Machine<V>,
    /// Temperatures.
    window: Vec<V>,
    fluxes: Vec<V>,
}

impl<V: Vector> Scratch<V> {
    pub fn new(zero: V, code: &Code, stencil: &Stencil<V::Scalar>) -> Self {
        let faces = stencil.faces.len();
        Self {
            machine: Machine::new(code, zero, faces),
            window: vec![zero; stencil.rimmed.window.positions().count()],
            fluxes: vec![zero; faces],
        }
    }

    /// Fills the window of the pack that has this number.
    #[inline(always)]
    pub fn load(&mut self, stencil: &Stencil<V::Scalar>, pack: &Pack<V>, number: usize, temperatures: &[V]) {
        let window = &mut self.window[..];
        for (cell, &temperature) in stencil.cells.iter().zip(&temperatures[number * stencil.cells.len()..]) {
            window[cell.in_window] = temperature;
        }
        for (&(_, index), addresses) in stencil.rim.iter().zip(pack.links.rim.chunks_exact(V::WIDTH)) {
            window[index] = window[index].by_lane(|lane| number_at(temperatures, addresses[lane]).into());
        }
        for cell in &pack.links.derived {
            window[cell.in_window].lanes_mut()[cell.lane] =
                cell.temperature(temperatures, stencil.dims, stencil.strides[1] - 2);
        }
        for &(index, lanes, temperature) in &pack.frozen.thermostats {
            window[index] = V::select(lanes, temperature, window[index]);
        }
    }

    /// Finds the inflows but for those through seams, and returns the largest rate of a face before it is cut.
    #[inline(always)]
    pub fn flow(&mut self, stencil: &Stencil<V::Scalar>, pack: &mut Pack<V>, most_rate: V, side_fluxes: &mut [V]) -> V {
        self.find_conductivities(stencil, &pack.frozen.inputs);
        match stencil.dims {
            1 => self.flow_in::<1>(stencil, pack, most_rate, side_fluxes),
            2 => self.flow_in::<2>(stencil, pack, most_rate, side_fluxes),
            _ => self.flow_in::<3>(stencil, pack, most_rate, side_fluxes),
        }
    }

    #[inline(always)]
    fn find_conductivities(&mut self, stencil: &Stencil<V::Scalar>, inputs: &[Vec<V>]) {
        let mut inputs = inputs.iter();
        let window = &self.window[..];
        let by_axis = stencil.faces.len() / stencil.dims;
        self.machine.run(
            stencil.faces.len(),
            #[inline(always)]
            |input, row| {
                row.copy_from_slice(inputs.next().expect("each input was kept"));
                for axis in 0..if input == PRESSURES { stencil.dims } else { 0 } {
                    for (value, &above) in
                        row[axis * by_axis..][..by_axis].iter_mut().zip(&stencil.faces[axis * by_axis..])
                    {
                        let temperature = (window[above - stencil.strides[axis]] + window[above]).times(0.5);
                        *value = *value * temperature.max(temperature.splat(1e-30));
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn flow_in<const DIMS: usize>(
        &mut self,
        stencil: &Stencil<V::Scalar>,
        pack: &mut Pack<V>,
        most_rate: V,
        side_fluxes: &mut [V],
    ) -> V {
        let zero = most_rate.splat(0.0);
        let window = &self.window[..];
        let inverse_size = pack.frozen.inverse_size;
        let by_axis = stencil.faces.len() / DIMS;
        let mut largest_rate = zero;
        #[expect(clippy::needless_range_loop, reason = "the axis indexes several arrays")]
        for axis in 0..DIMS {
            let range = axis * by_axis..(axis + 1) * by_axis;
            let [everywhere, along_field] =
                [&self.machine.output(0)[range.clone()], &self.machine.output(1)[range.clone()]];
            let faces = &pack.frozen.faces[range.clone()];
            let aboves = &stencil.faces[range.clone()];
            for (face, flux) in self.fluxes[range].iter_mut().enumerate() {
                let above = aboves[face];
                let below = above - stencil.strides[axis];
                let across = window[above] - window[below];
                let mut guided = faces[face].guidance[0] * across;
                for turn in 1..3 {
                    if (axis + turn) % 3 < DIMS {
                        let step = stencil.strides[(axis + turn) % 3];
                        let lower = [window[below - step], window[below], window[below + step]];
                        let upper = [window[above - step], window[above], window[above + step]];
                        guided = guided + faces[face].guidance[turn] * along_face([lower, upper]);
                    }
                }
                *flux = -(everywhere[face] * inverse_size[axis] * across + along_field[face] * guided);
                let rate = (everywhere[face] + along_field[face]) * faces[face].stiffness;
                largest_rate = largest_rate.max(rate);
                if V::any(most_rate.below(rate)) {
                    *flux = V::select(most_rate.below(rate), *flux * (most_rate / rate), *flux);
                }
            }
        }

        let sides = stencil
            .side_faces
            .chunks_exact(stencil.side_length())
            .zip(side_fluxes.chunks_exact_mut(stencil.side_length()));
        for ((faces, kept), &lanes) in sides.zip(&pack.links.finer) {
            let is_seam = zero.mask(lanes);
            for (&face, kept) in faces.iter().zip(kept) {
                *kept = self.fluxes[face];
                self.fluxes[face] = V::select(is_seam, zero, *kept);
            }
        }
        for (cell, heat) in stencil.cells.iter().zip(&mut pack.heat) {
            heat.inflow = zero;
            for (&[lower, upper], &inverse_side) in cell.faces[..DIMS].iter().zip(&inverse_size) {
                heat.inflow = heat.inflow + (self.fluxes[lower] - self.fluxes[upper]) * inverse_side;
            }
        }
        largest_rate
    }
}

impl<V: Vector> Pack<V> {
    #[inline(always)]
    pub fn warm(&mut self, side_fluxes: &[V], is_first: bool, weights: [V::Scalar; 4], temperatures: &mut [V]) {
        for seam in &self.links.seams {
            let inflow = &mut self.heat[seam.cell].inflow.lanes_mut()[seam.lane];
            *inflow = *inflow
                + seam.inflow(side_fluxes, self.links.dims)
                    * self.frozen.inverse_size[seam.side / 2].lanes()[seam.lane];
        }
        let zero = temperatures[0].splat(0.0);
        let weight = |term: usize| weights[term].into();
        let frozen = self.frozen.temperatures.iter().zip(&self.frozen.warmings);
        for ((heat, temperature), (&first, &warming)) in self.heat.iter_mut().zip(temperatures).zip(frozen) {
            if is_first {
                heat.first_inflow = heat.inflow;
            }
            let gain = (heat.gain.times(weight(0)) + heat.earlier_gain.times(weight(1)))
                + (heat.inflow.times(weight(2)) + heat.first_inflow.times(weight(3)));
            heat.earlier_gain = heat.gain;
            heat.gain = V::select(zero.below(warming), gain, zero);
            *temperature = first + warming * heat.gain;
        }
    }
}
