//! The pieces of passes, and the cells that go to other ranks.

use super::executor::Cpu;
use super::vector::Vector;
use crate::physics::clock::{Step, Tick};
use crate::physics::lanes::Real;
use crate::plan::{Batch, Cargo, Cell, Findings, Job, Piece, Place, Plan};
use std::time::Instant;

impl<V: Vector> Cpu<V> {
    pub(super) fn run_pieces(&mut self, plan: &Plan, job: &Job) -> Findings {
        let mut found = Findings::default();
        for piece in job.pieces {
            let start = Instant::now();
            self.run_piece(plan, piece, job, &mut found);
            // A formula's fault may be what made a cell fail.
            found.report.fault = self.faults.take().or(found.report.fault);
            found.report.seconds[piece.phase() as usize] += start.elapsed().as_secs_f64();
            if found.report.fault.is_some() {
                break;
            }
        }
        found.is_unsound = !self.suspects.is_empty();
        found
    }

    fn run_piece(&mut self, plan: &Plan, piece: &Piece, job: &Job, found: &mut Findings) {
        let Job { limits, variation, .. } = *job;
        let step = job.step.unwrap_or(Step::none_at(limits.time));
        let now = step.time_after(None);
        let report = &mut found.report;
        match *piece {
            Piece::Whole(pass) => self.run(plan, pass, &Batch { passes: &[], limits, variation }, step, report),
            Piece::Speed => report.ticks.push(Tick { speed: self.largest_speed(plan), ..Tick::NONE }),
            Piece::Limits => {
                let (speed, rates) = self.limits(plan, &limits, now);
                report.ticks.push(Tick { speed, rates, ..Tick::NONE });
            }
            Piece::Update(stage, leaves) => self.update(plan, stage, step, leaves),
            Piece::Mark(stage) => self.mark(plan, stage, step),
            Piece::Repair(stage, round) => self.repair(plan, stage, step, round, report),
            Piece::Freeze => self.freeze(plan, now),
            Piece::Flow(..) => self.conduction.iter_mut().for_each(|conduction| conduction.flow_in(step.tick)),
            Piece::Warm(_, stage) => {
                self.conduction.iter_mut().for_each(|conduction| conduction.warm_in(step.tick, stage))
            }
            Piece::Thaw(half) => self.thaw(plan, half, step, report),
            Piece::Project(level) => found.bounds.join(&self.project(plan, level)),
            Piece::Judge(ref largest) => report.details.ratios = self.judge(plan, largest, variation, now),
            Piece::Unpack(cargo, ref cells) => {
                let mut arrived = job.arrived;
                self.each_part(plan, cargo, &plan.lists.cells[cells.clone()], |numbers| {
                    let bytes = arrived.split_off(..size_of_val(numbers)).expect("each cell has arrived");
                    bytemuck::cast_slice_mut(numbers).copy_from_slice(bytes);
                });
            }
            Piece::Pack(cargo, ref cells) => self.each_part(plan, cargo, &plan.lists.cells[cells.clone()], |numbers| {
                found.packed.extend_from_slice(bytemuck::cast_slice(numbers));
            }),
        }
    }

    /// Lets `visit` read or change the cargo of these cells, a few numbers at a time.
    fn each_part(&mut self, plan: &Plan, cargo: Cargo, cells: &[Cell], mut visit: impl FnMut(&mut [V::Scalar])) {
        let tracers = self.layout.tracers;
        for &Cell { slot, index } in cells {
            let index = index as usize;
            let place = || Place { slot, at: plan.position(index) };
            match (cargo, &mut self.conduction) {
                (Cargo::State(buffer), _) => {
                    let tile = &mut self.buffers[buffer as usize][slot as usize];
                    visit(&mut tile[index]);
                    if tracers > 0 {
                        visit(&mut self.layout.amounts_mut(tile)[index * tracers..][..tracers]);
                    }
                }
                (Cargo::Mark, _) => {
                    let mut mark = [V::Scalar::of(self.marks.get(&place()).map_or(0.0, |&round| round.into()))];
                    visit(&mut mark);
                    let round = Into::<f64>::into(mark[0]) as u32;
                    self.marks.extend((round > 0).then(|| (place(), round)));
                }
                (Cargo::Temperature, Some(conduction)) => {
                    visit(std::slice::from_mut(conduction.temperature(plan, place())))
                }
                (Cargo::HeatFluxes, Some(conduction)) => {
                    for axis in 0..plan.grid.dims {
                        visit(std::slice::from_mut(
                            conduction.side_flux(plan, place(), axis).unwrap_or(&mut V::Scalar::of(0.0)),
                        ));
                    }
                }
                (_, None) => unreachable!("only a run that conducts sends its heat"),
            }
        }
    }
}
