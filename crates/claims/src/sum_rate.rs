//! Claims about the sum rate: Figures 12 to 14.

use haps_source::Result;

use crate::evidence::{Lab, falls, listed, rises};
use crate::{Claim, Test};

const SUM_RATE: &str = "sum_rate_gbps";
const USERS: [u32; 5] = [16, 64, 100, 196, 256];
pub(crate) const ELEMENTS: [u32; 5] = [16, 32, 64, 128, 256];

pub(crate) fn against_users(lab: &Lab) -> Result<Vec<Claim>> {
    let figure = lab.figure("fig13", &[])?;
    // A row for each number of users, and a column for each number of elements.
    let table = |width: u32| -> Result<Vec<Vec<f64>>> {
        USERS
            .iter()
            .map(|users| {
                figure.along(
                    SUM_RATE,
                    &format!("beamwidth_deg={width} count={users} elements_per_user"),
                    &ELEMENTS,
                )
            })
            .collect()
    };
    let (narrow, wide) = (table(10)?, table(25)?);
    let peak = narrow.iter().chain(&wide).flatten().copied().fold(0.0, f64::max);
    let by_users = [&narrow, &wide].into_iter().flat_map(|table| {
        (0..5).map(|column| table.iter().map(|row| row[column]).collect::<Vec<_>>())
    });
    let (rising_with_users, rising_with_elements) = (
        by_users.filter(|curve| rises(curve)).count(),
        wide.iter().filter(|row| rises(row)).count(),
    );
    let best: Vec<f64> = narrow
        .iter()
        .map(|row| ELEMENTS[(0..5).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0)].into())
        .collect();
    Ok(vec![
        Test {
            id: "headline",
            statement: "The hemisphere carries a sum rate of up to 14 Gbit/s.",
            rule: "The highest point of Figure 13 rounds to 14 Gbit/s or more.",
        }
        .judge(peak >= 13.5, format!("{peak:.2} Gbit/s")),
        Test {
            id: "more-users",
            statement: "More users bring a higher sum rate (Figure 13).",
            rule: "All 10 curves rise at every step.",
        }
        .judge(rising_with_users == 10, format!("{rising_with_users} of 10 curves rise")),
        Test {
            id: "wide-rises",
            statement: "With 25° elements, more elements per user bring a higher sum rate (Figures 13 and 14).",
            rule: "For all 5 numbers of users, it rises at every step from 16 to 256 elements.",
        }
        .judge(rising_with_elements == 5, format!("{rising_with_elements} of 5 curves rise; for 196 users: {} Gbit/s", listed(&wide[3], 2))),
        Test {
            id: "narrow-peaks-at-32",
            statement: "With 10° elements, 32 elements per user is the best choice (Figures 13, 14 and 16).",
            rule: "For 196 users the sum rate is highest at 32.",
        }
        .judge(
            best[3] == 32.0,
            format!("{:.2} Gbit/s at 32 and {:.2} at 64; the best for 16, 64, 100, 196, 256 users: {}", narrow[3][1], narrow[3][2], listed(&best, 0)),
        ),
    ])
}

pub(crate) fn against_power(lab: &Lab) -> Result<Vec<Claim>> {
    let figure = lab.figure("fig12", &[])?;
    let arrays = |elements: u32, width: u32| {
        let start = format!("power_dbm=50 elements_per_user={elements} beamwidth_deg={width} kind");
        figure.along(SUM_RATE, &start, &["hemispherical", "cylindrical", "rectangular"])
    };
    let all @ [narrow_64, wide_64, narrow_256, wide_256] =
        &[arrays(64, 10)?, arrays(64, 25)?, arrays(256, 10)?, arrays(256, 25)?];
    let ordered = all.iter().filter(|rates| falls(rates)).count();
    let against = |narrow: &[f64], wide: &[f64]| {
        format!("{:.2} Gbit/s at θ 10° and {:.2} at θ 25°", narrow[0], wide[0])
    };
    Ok(vec![
        Test {
            id: "order",
            statement: "In sum rate the hemisphere comes first, the cylinder second and the rectangle last (Figure 12).",
            rule: "That is the order of the means at 50 dBm, for both θ and both numbers of elements.",
        }
        .judge(ordered == 4, format!("so in {ordered} of 4 settings; at Mk 64 and θ 25°: {} Gbit/s", listed(wide_64, 2))),
        Test {
            id: "narrow-at-64",
            statement: "With 64 elements per user, 10° elements beat 25° ones (Figure 12).",
            rule: "The hemisphere's mean sum rate at 50 dBm is higher at θ 10°.",
        }
        .judge(narrow_64[0] > wide_64[0], against(narrow_64, wide_64)),
        Test {
            id: "wide-at-256",
            statement: "With 256 elements per user, 25° elements beat 10° ones (Figure 12).",
            rule: "The hemisphere's mean sum rate at 50 dBm is higher at θ 25°.",
        }
        .judge(wide_256[0] > narrow_256[0], against(narrow_256, wide_256)),
    ])
}
