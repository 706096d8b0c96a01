//! Which limit binds, and what the limits cost.

use haps_scenario::Settings;
use haps_source::most_frequent;
use haps_tables::{Allocation, Batch, Steered};

/// One drop's sum rates as they were planned, all at the same shares of time.
pub(crate) struct Binding {
    pub drop: usize,
    limit: String,
    /// With the limits; with none; and with those and a precoder that ignores them.
    gbps: [f64; 3],
}

impl Binding {
    /// `None` if the budget is the only limit.
    pub fn of(
        settings: &Settings,
        drop: usize,
        allocation: &Allocation,
        steered: Option<&Steered>,
    ) -> Option<Self> {
        let (power, planned) = (&allocation.power, allocation.power.sinr.as_ref()?);
        let unlimited = steered
            .and_then(|of| of.sinr_unlimited.as_ref())
            .or(allocation.sinr_unlimited.as_ref())?;
        let backed_off = steered.and_then(|of| of.sinr_backed_off.as_ref()).unwrap_or(planned);
        let gbps = [planned, unlimited, backed_off].map(|sinr| {
            let each = sinr
                .iter()
                .enumerate()
                .map(|(beam, &sinr)| power.time_share(beam) * settings.efficiency(sinr));
            each.sum::<f64>() * settings.link.bandwidth_hz() / 1e9
        });
        let names = allocation.limit.as_ref()?.iter().filter(|name| !name.is_empty());
        Some(Self { drop, limit: most_frequent(names).cloned().unwrap_or_default(), gbps })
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
