//! `haps plan`.

use haps_planning::{Planner, Request, Sizing};
use haps_source::Result;

use crate::arguments::{PlanRegion, output_folder};
use crate::commands::library::LIBRARY;
use crate::terminal::console::Console;
use crate::terminal::files::written;

fn request(arguments: &PlanRegion) -> Request {
    let mut request = Request::new(&arguments.people);
    request.region.clone_from(&arguments.region);
    request.disc = arguments.around.zip(arguments.radius);
    request.terrain.clone_from(&arguments.terrain);
    (request.down_mbps, request.up_mbps) = (arguments.down, arguments.up);
    (request.active_percent, request.indoors_percent) = (arguments.active, arguments.indoors);
    request.overrides.clone_from(&arguments.set);
    (request.at, request.density) = (arguments.at.clone(), arguments.density);
    request.covered.clone_from(&arguments.covered);
    request.districts.clone_from(&arguments.districts);
    request.district_name.clone_from(&arguments.district_name);
    request.district_layer.clone_from(&arguments.district_layer);
    request.district_rows.clone_from(&arguments.district_rows);
    if let Some(percent) = arguments.share {
        request.sizing = Sizing::Share(percent);
    } else if !arguments.platforms.is_empty() {
        request.sizing = Sizing::Fleets(arguments.platforms.clone());
    }
    request
}

pub fn plan(arguments: &PlanRegion, console: &Console) -> Result<()> {
    let (cache, out) = (arguments.caching.open()?, output_folder(&arguments.out, "plan"));
    let planner = Planner::new(request(arguments), LIBRARY, Some(&cache), console)?;
    planner.check_folder(&out)?;
    let plan = planner.plan()?;
    // The answer is shown even if its files cannot be written.
    let files = planner.publish(&plan, &out);
    if arguments.json && arguments.share.is_some() && !plan.reaches_share() {
        console.warn([format!("{} {}", plan.headline(), plan.caveats().join(" "))]);
    }
    let shown = match arguments.json {
        true => console.json(&plan.json()),
        false => console.print(&format!(
            "{}\n{}",
            plan.text(),
            written(&out, files.as_deref().unwrap_or_default())
        )),
    };
    files.and(shown)
}
