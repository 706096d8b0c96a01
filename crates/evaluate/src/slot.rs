//! One time slot alone. Slots do not interfere, so a search need only evaluate those that it changes.

use haps_gain::{Targets, Weights};
use haps_precoding::{Allocating, precode_and_allocate};
use haps_scenario::settings::SelectionMethod;
use haps_sinr::LoneLink;
use haps_source::Result;
use haps_tables::{Assignment, Coupling, Power};

use crate::{DropModel, lone_links};

impl DropModel<'_> {
    /// Algorithm 1's beam toward each of `users`, from one platform.
    #[doc(hidden)]
    pub fn beams_from(&self, platform: usize, users: &[usize]) -> Result<Weights> {
        self.targets().seen_from(platform, true, |targets| {
            let beams = self.selector.plain_beams(targets, users)?;
            let amplitude = beams.amplitude.as_ref();
            Ok(targets.among(users, |some| some.tapered_weights(&beams.selection, amplitude)))
        })
    }

    /// What each of `users` gets from one platform that serves nobody else.
    #[doc(hidden)]
    pub fn lone_links(&self, platform: usize, users: &[usize]) -> Result<Vec<LoneLink>> {
        self.targets()
            .seen_from(platform, true, |targets| lone_links(&self.selector, targets, users))
    }

    /// What each beam asks for, at any scale unless the power method takes demands.
    #[doc(hidden)]
    pub fn demands(&self) -> Result<Vec<f64>> {
        let Targets { settings, points, .. } = self.targets();
        let demands = haps_power::demands(settings, points.len(), self.allocating.demands_mbps)?;
        Ok((0..points.len()).map(|beam| demands.of(beam)).collect())
    }

    /// The powers, SINRs and coupling of `beams`, when only they are on, each from its `platform` and with its
    /// `analog` weights. Digital beams, and chains that are parted from the beams, are made anew for the slot.
    #[doc(hidden)]
    pub fn allocate_slot(
        &self,
        beams: &[usize],
        platform: &[usize],
        analog: &Weights,
    ) -> Result<(Power, Coupling)> {
        let (all, demands) = (self.targets(), self.demands()?);
        let mut settings = all.settings.clone();
        settings.power.demand_mbps = None;
        let demands: Vec<f64> = beams.iter().map(|&beam| demands[beam]).collect();
        let allocating =
            Allocating { demands_mbps: Some(&demands), is_rough: true, ..self.allocating };
        let assignment = Assignment::new(platform.to_vec());
        let allocate = |targets: &Targets| {
            let (schedule, quick) = (assignment.schedule(), SelectionMethod::Strongest);
            let anew = match settings.selection.method {
                SelectionMethod::Digital => Some(haps_selection::digital(targets, schedule, true)?),
                _ if settings.is_wired() => {
                    Some(self.selector.select_by(quick, targets, schedule)?)
                }
                _ => None,
            };
            let anew = anew
                .map(|beams| targets.tapered_weights(&beams.selection, beams.amplitude.as_ref()));
            let (_, plan) = precode_and_allocate(
                targets,
                &assignment,
                anew.as_ref().unwrap_or(analog),
                allocating,
            )?;
            Ok((plan.allocation.power, plan.coupling))
        };
        Targets { settings: &settings, ..all }
            .among(beams, |slot| slot.under(&assignment, allocate))
    }
}
