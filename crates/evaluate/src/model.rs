//! All that is fixed about one drop.

use std::sync::Arc;

use haps_gain::{Channel, Links, Targets};
use haps_limits::Territory;
use haps_limits::Victims;
use haps_precoding::Allocating;
use haps_scenario::Settings;
use haps_selection::Selector;
use haps_tables::Assignment;

/// The beams' targets as the beamformer sees them, with the paths to them computed once.
pub struct DropModel<'a> {
    targets: Targets<'a>,
    /// The channel of `targets`, linked to its points.
    channel: Channel,
    pub(crate) selector: Selector<'a>,
    /// The users, and their channel linked to them where terrain makes its paths slow to find.
    users: Option<(Targets<'a>, Option<Channel>)>,
    pub(crate) allocating: Allocating<'a>,
    /// Whether the users are known to meet just the channel that their beams were made for.
    pub(crate) is_as_planned: bool,
}

impl<'a> DropModel<'a> {
    /// A model with a user at each of the `targets`, on the channel that the beamformer believes in.
    pub fn new(targets: Targets<'a>) -> Self {
        let selector = Selector::new(targets.settings, targets.channel);
        let allocating = Allocating {
            demands_mbps: targets.points.demand_mbps.as_deref(),
            ..Allocating::default()
        };
        Self {
            targets,
            channel: targets.linked(),
            selector,
            users: None,
            allocating,
            is_as_planned: false,
        }
    }

    /// This model with the `users` where they stand, on the channel as it is.
    pub fn with_users(self, users: Targets<'a>) -> Self {
        let linked = users.channel.has_terrain().then(|| users.linked());
        Self { users: Some((users, linked)), ..self }
    }

    /// This model for users who are known to meet the channel that their beams were made for, if
    /// `is_as_planned`. Their rates then follow from the planned coupling.
    #[doc(hidden)]
    pub fn as_planned(self, is_as_planned: bool) -> Self {
        Self { is_as_planned, ..self }
    }

    /// The users where they stand, if the model has been given them.
    pub(crate) fn users(&self) -> Option<Targets<'_>> {
        let (users, linked) = self.users.as_ref()?;
        Some(Targets { channel: linked.as_ref().unwrap_or(users.channel), ..*users })
    }

    /// This model with the ground on which `pfd.enforce` keeps the mask.
    pub fn with_territory(self, territory: Option<Territory<'a>>) -> Self {
        Self { allocating: Allocating { territory, ..self.allocating }, ..self }
    }

    /// This model with the receivers that `victims.enforce` protects.
    pub fn with_victims(self, victims: Option<Victims<'a>>) -> Self {
        Self { allocating: Allocating { victims, ..self.allocating }, ..self }
    }

    /// This model with the users' own demands, where the targets do not carry them.
    pub fn with_demands(self, demands_mbps: Option<&'a [f64]>) -> Self {
        Self { allocating: Allocating { demands_mbps, ..self.allocating }, ..self }
    }

    /// The same targets and users under the settings of the `uplink`, which has no demands and no limits.
    #[doc(hidden)]
    pub fn in_uplink<'b>(&'b self, uplink: &'b Settings) -> DropModel<'b> {
        let model =
            DropModel::new(Targets { settings: uplink, ..self.targets() }).with_demands(None);
        DropModel {
            users: self.users().map(|users| (Targets { settings: uplink, ..users }, None)),
            is_as_planned: self.is_as_planned,
            ..model
        }
    }

    /// The beams' targets, as the beamformer sees them.
    pub fn targets(&self) -> Targets<'_> {
        Targets { channel: &self.channel, ..self.targets }
    }

    /// The path from every platform to every target.
    pub fn links(&self) -> Arc<Links> {
        self.targets().links()
    }

    /// Every beam on together, each from the platform nearest its target.
    pub fn nearest(&self) -> Assignment {
        self.targets().assignment()
    }
}
