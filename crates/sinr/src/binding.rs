//! Which limit binds, and what the limits cost.

use std::borrow::Cow;

use haps_gain::Targets;
use haps_scenario::Settings;
use haps_source::most_frequent;
use haps_tables::{Allocation, Batch, Power, Precoder, Rates, Steered, in_slots_of};

use crate::{Design, Solution, active_users, studies};

/// One drop's sum rates, as its users get them.
pub(crate) struct Binding {
    pub drop: usize,
    limit: String,
    /// With the limits; with none; and with those and a precoder that ignores them.
    gbps: [f64; 3],
}

fn sum_gbps(users: &Targets, rates: &Rates) -> f64 {
    let active = active_users(users.settings, users.points);
    let carried = |(user, bps): (usize, &f64)| bps * active.as_ref().map_or(1.0, |all| all[user]);
    rates.rate_bps.iter().enumerate().map(carried).sum::<f64>() / 1e9
}

impl Binding {
    /// What the limits cost a `design` that gives the users `rates`. `None` if the budget is the only limit.
    pub fn of(believed: &Targets, actual: &Targets, design: Design, rates: &Rates) -> Option<Self> {
        let (allocation, drop) = (design.allocation?, actual.drop);
        let (kept_gbps, design) = (sum_gbps(actual, rates), design.meant.unwrap_or(&design));
        let gbps_under = |precoder: Option<&Precoder>, power: &Power| {
            let solution = Solution {
                first_beam: 0,
                selection: Cow::Borrowed(&design.solution.selection),
                precoder: precoder.map(Cow::Borrowed),
                power: Cow::Owned(in_slots_of(&allocation.power, power.clone())),
            };
            Design::new(&solution, design.amplitude).with_chain_errors(believed, |design| {
                sum_gbps(actual, &studies::shared(believed, actual, design).0)
            })
        };
        let gbps = match (design.steered.and_then(|of| of.plain.as_ref()), &allocation.unlimited) {
            (Some((plain, [unlimited, backed_off])), _) => {
                [kept_gbps, gbps_under(Some(plain), unlimited), gbps_under(Some(plain), backed_off)]
            }
            (None, Some(unlimited)) => {
                [kept_gbps, gbps_under(design.solution.precoder.as_deref(), unlimited), kept_gbps]
            }
            (None, None) => Self::planned_gbps(actual.settings, allocation, design.steered)?,
        };
        let names = allocation.limit.as_ref()?.iter().filter(|name| !name.is_empty());
        Some(Self { drop, limit: most_frequent(names).cloned().unwrap_or_default(), gbps })
    }

    /// The sum rates by the planned SINRs, for tables that hold no other powers.
    fn planned_gbps(
        settings: &Settings,
        allocation: &Allocation,
        steered: Option<&Steered>,
    ) -> Option<[f64; 3]> {
        let (power, planned) = (&allocation.power, allocation.power.sinr.as_ref()?);
        let unlimited = steered
            .and_then(|of| of.sinr_unlimited.as_ref())
            .or(allocation.sinr_unlimited.as_ref())?;
        let backed_off = steered.and_then(|of| of.sinr_backed_off.as_ref()).unwrap_or(planned);
        Some([planned, unlimited, backed_off].map(|sinr| {
            let each = sinr
                .iter()
                .enumerate()
                .map(|(beam, &sinr)| power.time_share(beam) * settings.efficiency(sinr));
            each.sum::<f64>() * settings.link.bandwidth_hz() / 1e9
        }))
    }

    pub fn batch(rows: &[Self]) -> Batch {
        let column = |at: usize| rows.iter().map(|row| row.gbps[at]).collect::<Vec<_>>();
        Batch::default()
            .indices("drop", rows.iter().map(|row| row.drop))
            .texts("limit", &rows.iter().map(|row| row.limit.clone()).collect::<Vec<_>>())
            .numbers("planned_gbps", column(0))
            .numbers("unlimited_gbps", column(1))
            .numbers("backed_off_gbps", column(2))
    }
}
